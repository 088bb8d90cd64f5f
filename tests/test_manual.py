"""The manual against the product."""

import json
import re
from pathlib import Path

import pytest

from app.core.settings import Settings
from tests.reference import solved

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]}


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda path: path.name)
def test_every_link_and_example_that_it_names_exists(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(PAGES[target]), f"{file}#{anchor}"
    for example in re.findall(r"examples/[\w-]+\.json", PAGES[page]):
        assert (ROOT / example).exists(), example


def test_the_answers_that_it_prints_are_the_ones_given():
    shown = re.findall(r"^\$ wearplan solve (\S+)\n(.+)", "\n".join(PAGES.values()), re.M)

    assert shown
    for example, summary in shown:
        assert solved(json.loads((ROOT / example).read_bytes()))["summary"] == summary


def test_every_setting_is_described():
    described = PAGES[ROOT / "docs/operations.md"]

    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in described] == []

"""Fixtures: the service on one database, and real Chromium watching for what must not happen."""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

from tests.harness.servers import Missing

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def database_url(request, new_database):
    """SQLite alone, unless a test asks for both: pages hold no SQL."""
    return new_database(getattr(request, "param", "sqlite"))


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        raise Missing("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def tab(browser):
    """A page that fails its test on a console error, a dialog, or a request off this machine.

    Chromium logs each 4xx reply as an error. A test that causes one adds it to `tab.expected`.
    """
    faults = []

    def on_console(message):
        expected = any(f"status of {status}" in message.text for status in page.expected)
        if message.type in ("error", "warning") and not expected:
            faults.append(message.text)

    def on_request(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1", "localhost"):
            faults.append(request.url)

    with browser.new_context(locale="en-US") as context:
        context.set_default_timeout(90_000)
        page = context.new_page()
        page.expected = []
        page.on("console", on_console)
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        context.on("request", on_request)
        yield page
    assert faults == []

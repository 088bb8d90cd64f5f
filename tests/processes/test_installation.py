"""Wearplan installed in an environment of its own, and run from another folder."""

import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from tests.harness.jobs import quick_cost, quick_job
from tests.harness.servers import Missing
from tests.harness.service import Service

ROOT = Path(__file__).parents[2]
PACKAGES = ("app", "workers", "migrations")


def run(*command, cwd=None):
    subprocess.run(command, cwd=cwd, check=True)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("wearplan-*.whl"))


@pytest.fixture(scope="module")
def git_url(source):
    if not shutil.which("git"):
        raise Missing("git is not installed")
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Source"]):
        run("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


def test_the_wheel_holds_every_file_of_the_packages(source, wheel):
    files = [path for name in PACKAGES for path in (source / name).rglob("*") if path.is_file()]

    assert {p.relative_to(source).as_posix() for p in files} <= {*zipfile.ZipFile(wheel).namelist()}


def assert_serves(requirement, folder):
    """Dependencies are borrowed from this environment, so no network is needed; Wearplan is not:
    the file that links the checkout is read only from an environment's own packages folder."""
    run(sys.executable, "-m", "venv", "--without-pip", folder / "env")
    [packages] = folder.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    pip = folder / "env/bin/python", "-m", "pip"
    run(*pip, "install", "--quiet", "--no-compile", *offline, requirement)
    (folder / "app").mkdir()  # A user's folder may well have a package of this name.
    (folder / "app/__init__.py").write_text("raise SystemExit('the wrong app')")

    with Service(command=folder / "env/bin/wearplan", cwd=folder, data_dir="data", workers=1) as it:
        assert it.solve(quick_job())["result"]["expected_cost"] == pytest.approx(quick_cost())
        assert it.client.get("/docs").is_success
        assert it.client.get("/", follow_redirects=True).is_success
    assert (folder / "data/wearplan.db").is_file()


def test_installed_from_the_wheel_it_serves(wheel, tmp_path):
    assert_serves(wheel, tmp_path)


def test_installed_from_a_git_url_it_serves(git_url, tmp_path):
    assert_serves(git_url, tmp_path)

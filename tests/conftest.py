import contextlib
import gc
import os
import sqlite3
import sys

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from d2dsim.cli.main import main
from support import ROOT, finding

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# The collector would otherwise scan all that is imported, again and again.
gc.set_threshold(50_000)
# Many tests start Python, which should no more compile d2dsim each time than a user's does.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False


@pytest.fixture(autouse=True, scope="session")
def light_children():
    """Spare the processes that tests start this pytest's plugins, and most garbage collections."""
    os.environ |= finding(ROOT / "tests" / "children") | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}


@pytest.fixture(autouse=True, scope="session")
def no_waiting_for_the_disk():
    """Results that are stored in this process need not outlive a power cut."""
    connect = sqlite3.connect

    def hasty(*arguments, **options):
        connection = connect(*arguments, **options)
        with contextlib.suppress(sqlite3.Error):  # Some tests give it no database.
            connection.execute("PRAGMA synchronous = OFF")
        return connection

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sqlite3, "connect", hasty)
        yield


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def drafts(monkeypatch):
    """Draw each figure once and small, for a test that does not look at a report's files."""

    def save(picture, folder):
        folder.mkdir(parents=True, exist_ok=True)
        picture.figure.savefig(png := folder / f"{picture.name}.png", dpi=50)
        return png

    monkeypatch.setattr("d2dsim.reports.Picture.save", save)


@pytest.fixture
def cli(folder):
    """Run `d2dsim` in this process and in `folder`. A crash is raised, not swallowed."""

    def invoke(*arguments, expect=0):
        result = CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == expect, result.output
        return result

    return invoke


def pytest_sessionfinish():
    """Collect once, and spare pytest and Python their further looks at all that is left."""
    gc.collect()
    gc.freeze()

"""What a user gets from a wheel."""

import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import ROOT, with_packages

LAYERS = ["framework", "modules", "plugins", "scenarios", "tools"]


def installed(path):
    """Return where a file of the source is in a wheel."""
    return "d2dsim/" + re.sub(r"^framework/|^tools/(?=testing/|learning/)", "", path.as_posix())


def test_help_loads_nothing_heavy():
    script = "import sys; from d2dsim.cli.main import main; main(['-h'], standalone_mode=False); "
    output = subprocess.check_output(
        [sys.executable, "-c", script + "print(*sys.modules)"], text=True
    )
    assert "test-plugin" in output
    assert not {"numpy", "pluggy", "yaml", "rich", "attrs"} & set(output.split())


def test_a_wheel_built_from_the_sdist_is_whole_and_works_anywhere(folder):
    junk = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "results", "gallery")
    source = shutil.copytree(ROOT, folder / "source", ignore=junk)
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(folder / "site")
    assert shipped == {
        installed(path.relative_to(source))
        for layer in LAYERS
        for path in (source / layer).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }

    for name in ("plugins", "modules"):
        (folder / name).mkdir()
        (folder / name / "__init__.py").write_text("raise SystemExit('this is not d2dsim')")
    short = ["--set", "duration=30s", "--set", "repeat=1", "--jobs", "1"]
    home, table, _, report = with_packages(
        folder / "site",
        ["run", "quickstart", *short],
        ["run", "queue", *short, "--set", "warmup=0", "--out", "out"],
        ["report", "out", "--metric", "jobs"],
    )
    assert str(folder / "site") in home
    assert "coopd" in table
    assert "report.html" in report


@pytest.mark.parametrize(
    ("module", "words", "extra"),
    [
        ("pyarrow", ["export", "out", "--format", "parquet"], "parquet"),
        ("distributed", ["run", "queue", "--scheduler", "tcp://127.0.0.1:1"], "cluster"),
    ],
)
def test_a_missing_extra_names_its_install_command(cli, monkeypatch, module, words, extra):
    cli("run", "queue", "--set", "duration=2000s", "--jobs", 1, "--out", "out")
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "d2dsim.studies.cluster", raising=False)
    assert f'pip install ".[{extra}]"' in cli(*words, expect=2).stderr

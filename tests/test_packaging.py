"""The layers of the source, and what a user gets from a wheel."""

import ast
import importlib
import itertools
import os
import re
import shutil
import subprocess
import sys
import zipfile

import networkx as nx
import pytest

from support import ROOT

LAYERS = ["framework", "modules", "plugins", "scenarios", "tools"]
ROOMS = ["content", "space", "caching", "air", "nodes", "network"]
PUBLIC = ["d2dsim", "d2dsim.modules", "d2dsim.tables"]


def installed(path):
    """Return where a file of the source is in a wheel."""
    return "d2dsim/" + re.sub(r"^framework/|^tools/(?=testing/|learning/)", "", path.as_posix())


def imports(layer):
    """Yield the file, the module and the names of each import from d2dsim."""
    for path in sorted((ROOT / layer).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "d2dsim":
                yield path, node.module, [alias.name for alias in node.names]
            elif isinstance(node, ast.Import):
                yield from ((path, a.name, []) for a in node.names if a.name.startswith("d2dsim"))


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_run_one_way(layer):
    above = tuple(
        f"d2dsim.{name}" for name in [*LAYERS, "testing", "learning"][LAYERS.index(layer) + 1 :]
    )
    names = [
        (path.name, f"{module}.{name}")
        for path, module, names in imports(layer)
        for name in names or [""]
    ]
    assert names
    assert [entry for entry in names if entry[1].startswith(above)] == []


@pytest.mark.parametrize("room", ROOMS)
def test_a_room_imports_only_from_those_before_it(room):
    used = {module for _, module, _ in imports(f"modules/{room}") if "d2dsim.modules" in module}
    allowed = tuple(f"d2dsim.modules.{name}." for name in ROOMS[: ROOMS.index(room) + 1])
    assert used
    assert [module for module in used if not module.startswith(allowed)] == []
    assert {path.stem for path in (ROOT / "modules").glob("*.py")} == {"__init__"}


def test_no_file_imports_itself_by_any_way_round():
    def module_of(path):
        file = installed(path.relative_to(ROOT))
        return file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")

    graph = nx.DiGraph(
        (module_of(path), target)
        for layer in LAYERS
        for path, module, names in imports(layer)
        for target in [module, *(f"{module}.{name}" for name in names)]
        if target != module_of(path)
    )
    assert list(itertools.islice(nx.simple_cycles(graph), 3)) == []


def test_built_in_plugins_use_only_public_names():
    for path, module, names in imports("plugins"):
        if not module.startswith("d2dsim.plugins"):
            assert module in PUBLIC, path
            assert set(names) <= set(importlib.import_module(module).__all__), path


def test_help_loads_nothing_heavy():
    script = "import sys; from d2dsim.cli.main import main; main(['-h'], standalone_mode=False); "
    output = subprocess.check_output(
        [sys.executable, "-c", script + "print(*sys.modules)"], text=True
    )
    assert "test-plugin" in output
    assert not {"numpy", "pluggy", "yaml", "rich", "attrs"} & set(output.split())


def test_a_wheel_built_from_the_sdist_is_whole_and_works_anywhere(folder):
    junk = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "results")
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
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}

    def python(*words):
        return subprocess.check_output([sys.executable, *words], env=environment, text=True)

    assert str(folder / "site") in python("-c", "import d2dsim.modules as m; print(m.__file__)")
    short = ["--set", "duration=30s", "--set", "repeat=1", "--jobs", "1"]
    assert "coopd" in python("-m", "d2dsim", "run", "quickstart", *short, "--out", "out")
    assert "report.html" in python("-m", "d2dsim", "report", "out", "--metric", "goodput")


@pytest.mark.parametrize(
    ("module", "words", "extra"),
    [
        ("pyarrow", ["export", "out", "--format", "parquet"], "parquet"),
        ("distributed", ["run", "queue", "--scheduler", "tcp://127.0.0.1:1"], "cluster"),
    ],
)
def test_a_missing_extra_names_its_install_command(cli, module, words, extra):
    cli("run", "queue", "--set", "duration=2000s", "--jobs", 1, "--out", "out")
    script = f"import sys; sys.modules['{module}'] = None; import d2dsim.__main__"
    result = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert result.returncode == 2
    assert f'pip install ".[{extra}]"' in result.stderr

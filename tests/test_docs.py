"""Every example in the docs runs, page by page, from top to bottom in an empty folder.

A `sh` block is run line by line and a `python` block is executed. A block whose first line is a
comment holding a file name is saved under that name. Any other `yaml` block must be a valid
scenario. `<!-- not run: REASON -->` on the line before a block leaves it out.
"""

import functools
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml

from d2dsim.config.schema import scenario_schema
from d2dsim.registry.registry import Registry
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(<!-- not run: .+ -->\n)?```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
FILE_NAME = re.compile(r"# ([\w./-]+\.\w+)\n")
BRIEFLY = ["--set", "duration=200 s"]
"""For the README's study, which is long enough to settle."""


@functools.cache
def schema():
    return jsonschema.Draft7Validator(scenario_schema(Registry()))


def run_line(line, cli):
    words = shlex.split(line, comments=True)
    if words[:1] == ["d2dsim"] and not {"|", ">", "&&"} & set(words):
        # In this process, which saves the imports of each command and of its workers.
        alone = ["--jobs", "1"] if words[1] == "run" and "--jobs" not in words else []
        cli(*words[1:], *alone, *(BRIEFLY if words[1:3] == ["run", "study.yaml"] else []))
    elif words:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        command = ["bash", "-o", "pipefail", "-c", line]
        subprocess.run(command, check=True, env=os.environ | {"PATH": path})


@pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, cli, folder):
    namespace = {"__name__": "example"}
    for skipped, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        named = FILE_NAME.match(text)
        if skipped:
            continue
        if language == "yaml" and "plugins:" not in text:
            schema().validate(yaml.safe_load(text))
        if named:
            (folder / named[1]).parent.mkdir(exist_ok=True)
            (folder / named[1]).write_text(text[named.end() :], encoding="utf-8")
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                run_line(line, cli)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "yaml":
            (folder / "unnamed.yaml").write_text(text, encoding="utf-8")
            cli("check", "unnamed.yaml")
        else:
            assert language in ("text", "mermaid", "json"), f"a block of '{language}' is never run"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if page.name not in readme] == []


def test_the_reference_is_current():
    generator = runpy.run_path(ROOT / "docs" / "generate.py")
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["render"](), "run `make docs`"

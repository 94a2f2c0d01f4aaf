"""Every example in the docs runs, page by page, from top to bottom in an empty folder.

A `sh` block is run line by line and a `python` block is executed. A `text` block right after either
is its output, of which it may leave lines out. A block whose first line is a comment holding a file
name is saved under that name. Any other `yaml` block must be a valid scenario.

On the line before a block, `<!-- not run: REASON -->` leaves it out, and `<!-- run briefly -->`
shortens its study and does not check its output. `make site` runs the gallery.
"""

import contextlib
import functools
import io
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

import d2dsim.tools.trace
from d2dsim import Decision, Message
from d2dsim.config.schema import scenario_schema
from d2dsim.registry.registry import Registry
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
REFERENCE = sorted(ROOT.glob("docs/reference/*.md"))
BLOCK = re.compile(
    r"^(?:<!-- (not run: .+|run briefly) -->\n)?```(\w*)\n((?s:.*?))^```$"
    r"(?:\n\n```text\n((?s:.*?))^```$)?",
    re.MULTILINE,
)
FILE_NAME = re.compile(r"# ([\w./-]+\.\w+)\n")
BRIEFLY = ["--set", "duration=60 s", "--set", "repeat=2"]


@functools.cache
def schema():
    return jsonschema.Draft7Validator(scenario_schema(Registry()))


def run_line(line, cli, changes):
    """Return what a line of shell prints."""
    words = shlex.split(line, comments=True)
    if words[0] == "d2dsim" and words[-2:-1] == [">"]:
        Path(words[-1]).write_text(run_line(shlex.join(words[:-2]), cli, changes), encoding="utf-8")
        return ""
    if words[0] == "d2dsim" and not {"|", ">", "&&"} & set(words):
        # In this process, which saves the imports of each command and of its workers.
        alone = ["--jobs", "1"] * (words[1] in ("run", "rerun"))
        return cli(*words[1:], *alone, *changes * (words[1] == "run")).stdout
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["bash", "-o", "pipefail", "-c", line]
    return subprocess.check_output(command, env=os.environ | {"PATH": path}, text=True)


def run_block(language, text, cli, namespace, changes):
    """Return what a block prints."""
    if language == "yaml" and "plugins:" not in text:
        schema().validate(yaml.safe_load(text))
    if named := FILE_NAME.match(text):
        Path(named[1]).write_text(text[named.end() :], encoding="utf-8")
    elif language == "sh":
        return "".join(run_line(line, cli, changes) for line in text.splitlines())
    elif language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(text, namespace)
        return printed.getvalue()
    elif language == "yaml":
        Path("unnamed.yaml").write_text(text, encoding="utf-8")
        cli("check", "unnamed.yaml")
    else:
        assert language == "text", f"a block of '{language}' is never run"
    return ""


def lines_of(text):
    words = (line.strip("─").split() for line in text.splitlines())
    return [" ".join(line) for line in words if line not in ([], ["..."])]


@pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_print_what_the_page_shows(page, cli, drafts):
    namespace = {"__name__": "example"}
    for note, language, text, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        if not note.startswith("not run"):
            unread = not shown and "--out" not in text
            changes = BRIEFLY if note else ["--set", "repeat=1"] * unread
            printed = lines_of(run_block(language, text, cli, namespace, changes))
            wrong = [line for line in lines_of(shown) if line not in printed]
            assert note or not wrong, "\n".join([text, *printed])


@pytest.mark.parametrize("page", PAGES + REFERENCE, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in anchors, target


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if page.name not in readme] == []


def test_the_reference_is_current():
    written = {f: f.read_text(encoding="utf-8") for f in [ROOT / "docs/reference.md", *REFERENCE]}
    assert written == runpy.run_path(ROOT / "docs" / "generate.py")["render"](), "run `make docs`"


def test_the_reference_has_every_type_of_record():
    def kinds(base):
        return [kind for child in base.__subclasses__() for kind in (child, *kinds(child))]

    Registry()
    ours = {k.__name__ for k in kinds(Message) + kinds(Decision) if k.__module__[:7] == "d2dsim."}
    never_traced = {"ControlMessage", "Transmit", "Moved", "Arrival"}
    assert ours - set(re.findall(r"`(\w+)`", d2dsim.tools.trace.__doc__)) == never_traced

"""Prints, as JSON, what `d2dsim` answers to each line of a release's `questions.txt`.

Run it in an empty folder, with the release's folder as its argument.
"""

import base64
import gzip
import json
import re
import shlex
import shutil
import sys
from pathlib import Path

from click.testing import CliRunner

from d2dsim.cli.main import main


def answer(question):
    """Return what a command prints or writes: as data if it is JSON or a page, or else as lines."""
    words = shlex.split(question)
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == 0, f"{question}: {result.output}"
    if "--html" in words:
        (packed,) = re.findall(r"H4sI[\w+/=]{100,}", Path(words[-1]).read_text(encoding="utf-8"))
        return json.loads(gzip.decompress(base64.b64decode(packed)))
    if "--perfetto" in words:
        return json.loads(Path(words[-1]).read_text(encoding="utf-8"))
    if words[-1] == "json":
        return json.loads(result.stdout)
    lines = result.stdout.splitlines()
    return list(map(json.loads, lines)) if "--json" in words else lines


def answers(release):
    shutil.copytree(release / "stored", "stored")
    questions = (release / "questions.txt").read_text().splitlines()
    return {question: answer(question) for question in questions}


if __name__ == "__main__":
    print(json.dumps(answers(Path(sys.argv[1]))))

"""Helpers that many test files share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import attrs
import pytest

import d2dsim
from d2dsim.modules import Placement, PlacementPlan, Request, RequestGenerator

ROOT = Path(__file__).parents[1]


def allowing(*notices):
    """Mark a test that may give notices with these words. Any other notice fails it."""
    return pytest.mark.filterwarnings(*(f"ignore:.*{words}" for words in notices))


def run(scenario, **options):
    """Run a scenario in this process."""
    return d2dsim.run(scenario, jobs=1, **options)


def metrics(scenario, **options):
    """Return the metrics of a scenario that has one run."""
    (only,) = run(scenario, **options).runs
    return only.metrics


def records(result):
    """Return the records of a traced run, read with no help from d2dsim."""
    lines = result.trace.read_text().splitlines()
    return [line for line in map(json.loads, lines[1:-1]) if "fact" not in line]


@attrs.define
class Scripted(RequestGenerator):
    """Requests from a list of [time, device, content]."""

    script: tuple[tuple[float, ...], ...] = ()

    def requests(self, demand):
        return [Request(time, int(device), int(content)) for time, device, content in self.script]


@attrs.define
class Given(Placement):
    """For each cache in turn, a list of contents whose first base unit it holds."""

    caches: tuple[tuple[int, ...], ...] = ()

    def plan(self, site):
        caches = iter(self.caches)
        return PlacementPlan(lambda random: [site.catalog.unit(c) for c in next(caches, ())])


def line_of_devices(caches, script, *, spacing=50, slots=2, policy="lru", **sections):
    """A scenario to work out on paper: devices in a row, and files of 1 Mbit that take 1 s."""
    devices = {
        "cache": {"capacity": f"{slots} Mbit", "policy": policy, "placement": Given(caches)},
        **sections.pop("devices", {}),
    }
    return {
        "duration": "100 s",
        "horizon": "finite",
        "topology": {"type": "grid", "rows": 1, "columns": len(caches), "spacing": f"{spacing} m"},
        "catalog": {"type": "flat_files", "contents": 10, "size": "1 Mbit"},
        "channel": {"type": "ideal", "rate": "1 Mbit/s", "base_station_rate": "1 Mbit/s"},
        "requests": Scripted(script),
        "devices": devices,
        **sections,
    }


SMALL = {
    "duration": "60 s",
    "topology": {"type": "fixed", "count": 25, "radius": "100 m"},
    "catalog": {"contents": 20},
    "requests": {"rate": "2 /s"},
}
"""A network that runs in a blink, and in which every policy has work to do."""

D2DSIM = [sys.executable, "-P", "-m", "d2dsim"]
"""The command, for a test that needs a process of its own."""

_COMMANDS = """
import json, sys
import d2dsim.modules
from d2dsim.cli.main import main

print(d2dsim.modules.__file__)
for words in json.loads(sys.argv[1]):
    print(end="\\0")
    assert not main(words, standalone_mode=False)
"""


def finding(folder):
    """Return the environment of a process that looks for modules in a folder first."""
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return os.environ | {"PYTHONPATH": path}


def with_packages(site, *commands):
    """Give commands to one new process that finds packages in `site` first.

    Return the file that `d2dsim.modules` came from, and then what each command printed.
    """
    process = [sys.executable, "-c", _COMMANDS, json.dumps(commands)]
    return subprocess.check_output(process, env=finding(site), text=True).split("\0")

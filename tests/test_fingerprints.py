"""A hash of every message and decision in a short run of each bundled scenario.

A change that is meant to leave results alone, such as tuning, must leave these alone. After a
deliberate change of the model, run `python tests/test_fingerprints.py` and explain the difference.
"""

import functools
import hashlib
import json
import re
import tempfile
from pathlib import Path

import pytest

import d2dsim
from d2dsim.config.plan import make_plan
from d2dsim.registry.registry import Registry

STORED = Path(__file__).with_name("fingerprints.json")
FACT = re.compile(r'\{"time":[^,]*,"fact":')
LAST_POINT = {name: (name, {}) for name in Registry().scenarios()}
CASES = LAST_POINT | {
    f"cooperative, {policy}": ("cooperative", {"devices.cache.policy": policy})
    for policy in ("lru", "min_acc", "sxo", "cppc", "coopa")
}
CASES |= {name: (name, {"warmup": 0}) for name in CASES if name.startswith("standard-")}
CASES["outage"] = (
    "outage",
    {"warmup": 0} | {f"events.{number}.at": f"{5 + 6 * number} s" for number in range(4)},
)
CASES["cooperative, everything at once"] = (
    "cooperative",
    {
        "devices.signaling": {
            "type": "lockdown",
            "deltas": True,
            "period": "5 s",
            "expiry": "11 s",
        },
        "devices.discovery": "announced",
        "devices.willingness": 0.9,
        "devices.cache.ttl": "20 s",
        "channel.control": {"loss": 0.02, "jitter": "0.1 s"},
        "channel.interference_range": "150 m",
        "topology.density": "2e-4 /m^2",
        "base_station": {"positions": [["-150 m", "0 m"], ["150 m", "0 m"]]},
        "source": {},
    },
)


@functools.cache
def last_point(case):
    return make_plan(*CASES[case]).points[-1]


def fingerprint(case, folder):
    (name, changes), point = CASES[case], last_point(case)
    if point.scenario.warmup > 1000:
        changes = changes | {"warmup": 0}
        point = point.with_warmup(0)
    seconds = point.scenario.warmup + min(30, point.scenario.duration - point.scenario.warmup)
    changes = point.values | changes | {"repeat": 1, "duration": f"{seconds} s", "overtime": 0}
    if "'search': 'ga'" in str(point.resolved):  # It takes long, and has tests of its own.
        changes["devices.cache.placement.search"] = "tss"
    (run,) = d2dsim.run(name, set=changes, out=folder, trace=True, jobs=1).runs
    digest = hashlib.sha256()
    for line in run.trace.read_text().splitlines()[1:]:
        if not FACT.match(line):
            # Seven digits, because the last bits of a logarithm differ between platforms.
            record = json.loads(line, parse_float=lambda text: f"{float(text):.6e}")
            record.pop("facts", None)
            digest.update(repr(record).encode())
    return digest.hexdigest()[:16]


@pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")
@pytest.mark.parametrize("case", CASES)
def test_events_are_as_recorded(case, tmp_path):
    assert fingerprint(case, tmp_path) == json.loads(STORED.read_text())[case]


@pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")
@pytest.mark.parametrize("case", LAST_POINT)
def test_a_resolved_scenario_resolves_to_itself(case):
    resolved = last_point(case).resolved
    assert make_plan(resolved).points[0].resolved == resolved


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        prints = {case: fingerprint(case, Path(scratch, case)) for case in CASES}
    STORED.write_text(json.dumps(prints, indent=2) + "\n")

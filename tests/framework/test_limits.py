"""A key is refused by the number of events or objects that it implies."""

import attrs
import pytest

from d2dsim import InputError, Module, PluginError, param
from d2dsim.config.plan import make_plan
from d2dsim.modules import Controller
from support import SMALL, allowing

TINY = "1e-9 s"
GRID = {"type": "grid", "rows": 600, "columns": 600}


@attrs.define
class Ticker(Module):
    rate: float | None = param(None, unit="/s", recurs=True)


@attrs.define
class Eager(Controller):
    interval: float = param(0.5, unit="s")


def in_a_group(**size):
    return {"devices.groups.few": {**size, "modules": {"m": Eager}}}


# `SMALL` has 25 devices and lasts 60 s.
@pytest.mark.parametrize(
    ("changes", "key", "count", "limit"),
    [
        ({"modules.m": {"type": "replan", "interval": TINY}}, "modules.m.interval", 6e10, "events"),
        (
            {"known_popularity": "past", "popularity_half_life": TINY},
            "popularity_half_life",
            8 * 6e10,
            "events",
        ),
        ({"mobility": {"type": "churn", "interval": "2 ms"}}, "mobility.interval", 3e4, "events"),
        (
            {"devices.signaling": {"type": "lockdown", "period": "2 s"}},
            "devices.signaling.period",
            25 * 30,
            "events",
        ),
        (
            {"devices.signaling": {"type": "suppliers", "interval": TINY}},
            "devices.signaling.interval",
            25 * 6e10,
            "events",
        ),
        ({"devices.strategy": {"type": "retry", "rounds": 1e12}}, "rounds", 60, "events"),
        ({"devices.strategy": {"type": "retry", "rounds": 9, "pause": 0}}, "rounds", 9, "events"),
        ({"modules.m": Ticker(rate=1e9)}, "modules.m.rate", 6e10, "events"),
        ({"devices.modules.m": Eager}, "devices.modules.m.interval", 25 * 120, "events"),
        (in_a_group(count=2), "few.modules.m.interval", 2 * 120, "events"),
        (in_a_group(share=0.2), "few.modules.m.interval", 5 * 120, "events"),
        (in_a_group(positions=[[0, 0]]), "few.modules.m.interval", 120, "events"),
        ({"metrics": [{"type": "time_series", "interval": TINY}]}, "0.interval", 6e10, "rows"),
        (
            {"base_station": {"topology": GRID, "tiers": {"macro": {"topology": GRID}}}},
            "base_station.tiers.macro.topology",
            2 * 600**2,
            "stations",
        ),
    ],
)
@allowing("nothing to serve")
def test_a_key_is_held_to_what_it_implies(changes, key, count, limit):
    make_plan(SMALL, changes | {f"limits.{limit}": count + 1})
    words = f"{key}: this makes about {count:,.0f} {limit}, .*\n.*raise limits.{limit}"
    with pytest.raises(InputError, match=words):
        make_plan(SMALL, changes | {f"limits.{limit}": count - 1})


@pytest.mark.parametrize(
    "changes",
    [
        {"modules.m": {"type": "replan", "interval": TINY}},
        {"base_station.topology": GRID | {"rows": 1000, "columns": 1000}},
    ],
)
def test_the_default_limits_catch_a_slip(changes):
    with pytest.raises(InputError, match="the limit is"):
        make_plan(SMALL, changes)


def test_only_an_interval_or_a_rate_can_recur():
    with pytest.raises(PluginError, match="needs unit"):
        param(1.0, unit="m", recurs=True)

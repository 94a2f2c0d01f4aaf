"""The schemes in examples/, each against a closed form or what must follow from its idea."""

import ast

import pytest
from pytest import approx

from support import ROOT, run

pytestmark = pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")

EXAMPLES = ROOT / "examples" / "schemes"
PLUGINS = sorted(set(EXAMPLES.glob("*.py")) - set(EXAMPLES.glob("plot_*")))


def points(name, **changes):
    return [
        each.metrics for each in run(EXAMPLES / f"{name}.yaml", set={"repeat": 1} | changes).runs
    ]


@pytest.mark.parametrize("file", PLUGINS, ids=lambda path: path.name)
def test_an_example_is_short_and_uses_public_names(file):
    text = file.read_text(encoding="utf-8")
    assert len(text.splitlines()) < 60
    names = [node.attr for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Attribute)]
    assert [name for name in names if name.startswith("_")] == []


def test_federated_popularity_is_learnt_from_the_messages_and_paid_for():
    heard, _, deaf = points("federated", duration="700 s", warmup="400 s")
    assert heard["hit_ratio.local"] > deaf["hit_ratio.local"] + 0.1
    updates = deaf["signaling.messages.counts"] - 5  # The rest are the station's.
    assert deaf["energy.compute"] == approx(0.002 * updates)
    assert deaf["energy.signaling"] == approx(1e-6 * deaf["signaling.bits"])


def test_cooperating_stations_spare_the_backhaul():
    alone, linked, exclusive = points("cooperating_stations", duration="400 s")
    assert alone["served.peer"] == 0 < linked["served.peer"] < exclusive["served.peer"]
    assert alone["backhaul.bits"] > linked["backhaul.bits"] > exclusive["backhaul.bits"]
    assert linked["energy.peer"] == approx(linked["served.peer"] * (6 * 0.01 + 1e-3), rel=1e-3)


def test_transcoding_fetches_only_the_best_versions():
    plain, transcoding = points("transcoding", duration="400 s")
    assert transcoding["backhaul.bits"] % 8e6 == 0
    assert transcoding["backhaul.bits"] < 0.7 * plain["backhaul.bits"]
    small = 2 * transcoding["requests.units"] - transcoding["goodput"] * 200 / 4e6
    assert transcoding["energy.transcoding"] == approx(0.05 * small)


def test_invalidation_bounds_the_age_unless_it_is_lost():
    sure, lossy, deaf = points("invalidation", duration="350 s")
    assert sure["age.max"] < 40 < lossy["age.max"] < deaf["age.max"]


def test_an_epidemic_reaches_everyone_once_by_its_deadline():
    early, _, late = points("epidemic")
    assert early["prefetch.units"] == late["prefetch.units"] == 60
    assert early["prefetch.served.d2d"] < 20 < 40 < late["prefetch.served.d2d"]
    assert early["downlink.transmissions"] == 2


def test_flooding_waits_for_the_first_reply_and_no_longer():
    sure, _, lossy = run(EXAMPLES / "flooding.yaml", set={"repeat": 1}).runs
    waits = dict(zip(*map(sure.tables["wait"].get, ("mode", "p50")), strict=True))
    assert waits["d2d"] == approx(2 * 0.005 + 0.01)
    assert waits["base_station"] == approx(0.1 + 0.01)
    free = points("flooding", **{"devices.strategy": "nearest"})[0]
    assert lossy.metrics["served.d2d"] < sure.metrics["served.d2d"] == free["served.d2d"]

"""What an agent is rewarded and shown, in cases that can be worked out on paper."""

import pytest

from d2dsim.learning import EvictionEnv, ParallelPlacementEnv, PlacementEnv
from d2dsim.modules import Strategy, Viewer, Wait
from d2dsim.plugins.viewers.player import Player
from support import line_of_devices

pytestmark = pytest.mark.filterwarnings("ignore:Over 1% of the measured")


def charge(viewer="sequential", lost=(), wait=0, chunks=20):
    """Return minus the reward for a video in two layers, whose units take 1 s after a wait."""

    class Choosy(Strategy):
        def sources(self, miss):
            if (miss.unit.chunk, miss.unit.layer) not in lost:
                yield from (Wait(wait), miss.stations[0])

    scenario = line_of_devices([[]], [[0, 0, 1]], slots=0) | {
        "overtime": "10000 s",
        "catalog": {"chunks": chunks, "layers": ["1 Mbit", "1 Mbit"], "watched": "all"},
        "base_station": {"cache": {"capacity": 0}},
        "source": {"rate": "1000 Gbit/s", "delay": 0},
    }
    changes = {"devices.viewer": viewer, "devices.strategy": Choosy}
    env = EvictionEnv(scenario, set=changes, reward="latency")
    env.reset(seed=1)
    _, reward, _, over, _ = env.step(0)
    assert over
    return -reward


def test_the_charge_on_paper():
    assert charge(chunks=1, wait=9) == pytest.approx(20, abs=0.01)
    assert charge(chunks=1, wait=239) == pytest.approx(120 * (2 - 120 / 480), abs=0.01)
    assert charge(chunks=1, wait=1e6) == 240
    assert charge(chunks=1, lost=[(0, 1)]) == 300
    assert charge(chunks=1, lost=[(0, 0)]) == 360


@pytest.mark.parametrize(
    "viewer",
    ["sequential", "parallel", "player", Player(chunk_length=300, buffer=900)],
)
def test_a_loss_costs_more_than_any_wait(viewer):
    quick, slow, endless = (charge(viewer, wait=wait) for wait in (0, 150, 1e6))
    layer, end, start = (charge(viewer, lost=[unit]) for unit in [(19, 1), (18, 0), (0, 0)])
    assert quick < slow < endless < layer < end < start


def test_giving_up_is_a_loss():
    class Quitter(Viewer):
        def play(self, viewing):
            return viewing.units[:10]

    assert charge(Quitter) == 60 * 40 * (2 + 30 / 40)


def test_idle_power_is_charged_step_by_step_in_the_warm_up_too():
    scenario = line_of_devices([[0], [1]], [], devices={"power": {"idle": "1 W"}}, warmup="50 s")
    env = PlacementEnv(scenario, rows=1, interval=25, reward="energy")
    env.reset(seed=1)
    assert [env.step([-1])[1] for _ in range(4)] == pytest.approx([-50] * 4)


@pytest.mark.parametrize("holds", [[[], []], [[], [3]]], ids=["source", "peer"])
def test_a_stations_agent_sees_the_demand_of_its_own_cell(holds):
    cache = {"capacity": "1 Mbit", "placement": {"type": "listed", "holds": holds}}
    stations = {"positions": [["0 m", "0 m"], ["200 m", "0 m"]], "links": {}, "cache": cache}
    scenario = line_of_devices([[]], [[0, 0, 3]], base_station=stations, source={})
    env = ParallelPlacementEnv(
        scenario, nodes="stations", rows=1, interval=10, observation=lambda sight: sight["last"]
    )
    env.reset(seed=1)
    seen, *_ = env.step({agent: [1] for agent in env.agents})
    assert [last[0] for last in seen.values()] == [1, 0]
    assert env.live.finish()["served.peer" if holds[1] else "served.source"] == 1

"""What the learning environments cost over a plain run."""

import numpy as np
from measuring import one_run, side_by_side

from d2dsim.config.plan import make_plan
from d2dsim.learning import EvictionEnv, PlacementAgent, PlacementEnv
from d2dsim.studies.jobs import Job
from d2dsim.studies.live import LiveRun

POLICY = "devices.cache.policy"
CELL = {"topology.count": 50, "duration": "1200 s", "warmup": "0 s"}
SCORES = np.linspace(1, 0, 64)


class Constant(PlacementAgent):
    def decide(self, observation):
        return SCORES


def episode(env, action):
    def play():
        env.reset(options={"replication": 0})
        while not env.step(action)[3]:
            pass

    return play


def rows():
    placing, evicting = PlacementEnv("demo", set=CELL), EvictionEnv("demo", set=CELL)
    lru = one_run(CELL | {POLICY: "lru"}, "demo")
    controller = one_run(CELL | {POLICY: "static", "modules.learner": Constant}, "demo")
    times = side_by_side(episode(placing, SCORES), controller, episode(evicting, 0), lru)
    for work, beside, ours, theirs in (
        ("`Placement-v0`, an episode", "the same agent as a controller", *times[:2]),
        ("the same", "LRU", times[0], times[3]),
        ("`Eviction-v0`, playing LRU", "LRU", *times[2:]),
    ):
        yield work, beside, f"{ours / theirs:.2f} × the time", f"{ours:.2f} s"
    job = Job(make_plan("demo", CELL | {POLICY: "lru"}).points[0].scenario, 0)
    build, *resets = side_by_side(lambda: LiveRun(job), placing.reset, evicting.reset, rounds=20)
    for name, seconds in zip(("Placement", "Eviction"), resets, strict=True):
        ratio = f"{seconds / build:.2f} × the time"
        yield f"`{name}-v0`, a reset", "building the run", ratio, f"{seconds * 1e3:.0f} ms"

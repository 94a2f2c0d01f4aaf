"""What happened between two actions, and the rewards that are built in.

A reward is over the viewings that ended since the last action, in the whole network. A hit is a
unit from a device, or for `nodes="stations"` one from a station's cache.

`hits` is their number of hits, which suits eviction, whose steps are too short for a ratio.
`hit_ratio` is that over their wanted units. `energy` is minus the joules, with prefetches and
signaling, and `latency` is minus their seconds. The warm-up is rewarded too, so an episode's
rewards add up to the run's results only if there is none.

`latency` allows a viewing P = 60 s for each unit that it wants. One that takes t counts t up to P,
and `P (2 - P / t)` beyond. One that is still under way when the run ends counts 2 P. One that loses
a unit of any layer, or is given up, counts from 2 P to 3 P, by the share of its units that did not
arrive. So under any viewer, and for any length of video, a loss costs more than a wait.

`hits` and `hit_ratio` never pay for a failure, but count it as no worse than any other miss.
"""

import math
from collections.abc import Callable, Sequence

import attrs

from d2dsim import InputError
from d2dsim.errors import suggest
from d2dsim.modules import Delivery, Node, ViewingEnded

_PATIENCE = 60.0
"""The seconds for each wanted unit up to which `latency` charges a viewing's time in full."""


@attrs.define(eq=False)
class Period:
    """What happened in the whole network since the last action."""

    nodes: Sequence[Node]
    """Those of the agent that is to be rewarded."""
    hit_modes: Sequence[str]
    """Those that count as a hit: `local` and `d2d`, or for stations `base_station` and `peer`."""
    viewings: list[ViewingEnded] = attrs.Factory(list)
    """Those that ended."""
    energy: float = 0.0
    """The joules of those viewings, of the prefetches that ended, of signaling and of `spend`."""
    now: float = 0.0
    """When the period ended."""

    @property
    def hits(self) -> int:
        """How many units of the viewings were hits."""
        outcomes = (outcome for viewing in self.viewings for outcome in viewing.outcomes)
        return sum(type(each) is Delivery and each.mode in self.hit_modes for each in outcomes)


Reward = Callable[[Period], float]


def _hit_ratio(period: Period) -> float:
    return period.hits / max(1, sum(len(viewing.wanted) for viewing in period.viewings))


def _latency(period: Period) -> float:
    return -sum(map(_seconds_charged, period.viewings))


def _seconds_charged(viewing: ViewingEnded) -> float:
    """Return a viewing's latency, on a scale on which a loss is worse than any wait.

    A wait has no bound, so no fixed charge for a loss could exceed them all. Hence the time past
    the viewer's patience counts less and less, and the charge for it stays below twice that.
    """
    wanted = max(1, len(viewing.wanted))
    patience = _PATIENCE * wanted
    arrived = sum(type(outcome) is Delivery for outcome in viewing.outcomes)
    given_up = viewing.pending is None and not viewing.complete
    if given_up or arrived < len(viewing.outcomes):
        return patience * (3 - arrived / wanted)
    seconds = math.inf if viewing.latency is None else viewing.latency
    return seconds if seconds <= patience else patience * (2 - patience / seconds)


_REWARDS: dict[str, Reward] = {
    "hit_ratio": _hit_ratio,
    "hits": lambda period: period.hits,
    "latency": _latency,
    "energy": lambda period: -period.energy,
}


def reward_function(reward: str | Reward) -> Reward:
    """Return the reward of this name, or the function itself."""
    if callable(reward):
        return reward
    if reward not in _REWARDS:
        hint = suggest(str(reward), _REWARDS)
        raise InputError(f"unknown reward '{reward}'", key="reward", hint=hint)
    return _REWARDS[reward]

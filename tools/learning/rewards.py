"""What happened between two actions, and the rewards that are built in."""

from collections.abc import Callable, Sequence

import attrs

from d2dsim import InputError
from d2dsim.errors import suggest
from d2dsim.modules import Delivery, Node, ViewingEnded

_LOST = 60.0
"""The seconds that `latency` charges at least for a viewing that fails, or failing would pay."""


@attrs.define(eq=False)
class Period:
    """What happened in the whole network since the last action."""

    nodes: Sequence[Node]
    """Those of the agent that is to be rewarded."""
    hit_modes: Sequence[str]
    """The modes that count as a hit: `local` and `d2d`, or for stations `base_station`."""
    viewings: list[ViewingEnded] = attrs.Factory(list)
    """Those that ended."""
    energy: float = 0.0
    """The joules of those viewings, of the prefetches that ended, and of signaling."""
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
    return -sum(
        max(_LOST, period.now - viewing.began) if viewing.latency is None else viewing.latency
        for viewing in period.viewings
    )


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

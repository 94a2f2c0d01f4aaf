"""What a request generator is."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs
import numpy as np

from d2dsim import Plugin
from d2dsim.modules.content.catalog import Catalog, Library
from d2dsim.modules.content.requests import Request


@attrs.frozen
class Demand:
    """What a generator has to work with."""

    devices: Sequence[int]
    """The devices that make requests. There is at least one."""
    groups: Mapping[str, Sequence[int]]
    """The same devices by group. Those in no group are under `default`."""
    catalog: Catalog
    duration: float
    random: np.random.Generator
    """The only randomness that a generator may use."""
    names: Mapping[str, int] = attrs.Factory(dict)
    """Those devices by the names that a file of positions, movement or contacts gives them."""
    start: float = 0.0
    """From when requests are wanted. A generator starts again when an event changes the demand."""
    each: Callable[[float], Sequence[float]] = attrs.field()
    """Returns a parameter's value for each of `devices`, which differ if it is a distribution."""

    @each.default
    def _all_alike(self) -> Callable[[float], Sequence[float]]:
        return lambda value: [value] * len(self.devices)


class RequestGenerator(Plugin):
    """Decides who asks for what, and when. Each run has an instance of its own.

    It is started again whenever an event changes one of its parameters or the popularity, with that
    time as `demand.start`.
    """

    def requests(self, demand: Demand) -> Iterable[Request]:
        """Yield requests in order of time. There need be no last one.

        Those before `demand.start` are passed over.
        """
        raise NotImplementedError

    def library(self, duration: float, random: np.random.Generator) -> Library | None:
        """Return the contents, if this generator decides them. Called before `requests`."""
        return None

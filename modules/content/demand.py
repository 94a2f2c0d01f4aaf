"""What a request generator is."""

from collections.abc import Iterable, Mapping, Sequence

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


class RequestGenerator(Plugin):
    """Decides who asks for what, and when. Each run has an instance of its own."""

    def requests(self, demand: Demand) -> Iterable[Request]:
        """Yield requests in order of time. There need be no last one."""
        raise NotImplementedError

    def library(self, duration: float, random: np.random.Generator) -> Library | None:
        """Return the contents, if this generator decides them. Called before `requests`."""
        return None

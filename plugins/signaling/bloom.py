import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, hookimpl, param
from d2dsim.modules import CacheState, Catalog, Signaling, Unit
from d2dsim.plugins.signaling.broadcast import Broadcast

_MOST_UNITS = 1_000_000


@attrs.frozen
class Summary(CacheState):
    """A Bloom filter of a cache. Its `units` are all that pass it, as any receiver would find."""

    size: int
    ones: tuple[int, ...]

    def body_size(self, entry_size: int) -> int:
        return self.size

    def payload(self) -> dict[str, Any]:
        head = {"sender": self.sender, "sequence": self.sequence, "time": self.time}
        return head | {"size": self.size, "ones": self.ones}


@attrs.define(on_setattr=attrs.setters.NO_OP)
class Bloom(Broadcast):
    """Broadcast a Bloom filter of the cache, of a fixed size, in place of its list of units.

    A neighbour never misses a unit. For n cached units it believes in each other unit with
    probability about (1 - exp(-hashes n / size))^hashes. It learns nothing of the eviction order.
    """

    size: int = param(64, unit="bit", minimum=1, maximum=1e7, help="Of the filter.")
    hashes: int = param(6, minimum=1, maximum=32, help="How many bits each unit sets.")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.deltas:
            raise InputError("a Bloom filter is always sent whole", key="deltas", hint="Remove it.")

    def _full_state(self, sequence: int, order: tuple[Unit, ...]) -> CacheState:
        units, rows, places = _hashed(self.cache.catalog, self.size, self.hashes)
        bits = np.zeros(self.size, dtype=bool)
        bits[places[[rows[unit] for unit in order]]] = True
        passing = np.flatnonzero(bits[places[:, 0]])
        passing = passing[bits[places[passing]].all(axis=1)]
        believed = tuple(units[row] for row in passing.tolist())
        ones = np.flatnonzero(bits).tolist()
        return Summary(self.device, sequence, self.now, believed, self.size, tuple(ones))


@functools.lru_cache(maxsize=2)
def _hashed(
    catalog: Catalog, size: int, hashes: int
) -> tuple[Sequence[Unit], dict[Unit, int], NDArray[np.int64]]:
    """Return every unit, its row, and the bits that each sets: ideal hashes, known to all."""
    if (count := catalog.chunks.sum() * catalog.layers) > _MOST_UNITS:
        problem = (
            f"bloom tests every unit, and {count:,} are more than its limit of {_MOST_UNITS:,}"
        )
        raise InputError(problem, key="devices.signaling")
    units = [unit for content in range(len(catalog)) for unit in catalog.units(content)]
    places = np.random.default_rng(0).integers(size, size=(len(units), hashes))
    return units, {unit: row for row, unit in enumerate(units)}, places


@hookimpl
def d2dsim_signaling() -> dict[str, type[Signaling]]:
    return {"bloom": Bloom}

"""The contents of a run, and the plugins that describe them."""

import bisect
import contextlib
import copy
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from d2dsim import InputError, Plugin, PluginError
from d2dsim.modules.content.unit import KnownPopularity, Unit

_LEAST_WEIGHT = 0.01


class Catalog:
    """Every unit there is, and how likely each is to be wanted.

    Args:
        probabilities: Each content's share of the viewings, in any scale.
        sizes: Bits in one chunk, by content and layer. One row serves all contents.
        chunks: How many chunks each content has. One number serves all.
        reach: The probability that a viewing wants each chunk; by default it wants all.
        high_quality: The probability that a viewing wants every layer, not only the base.
        coded: Whether chunks are erasure-coded segments. Then no two nodes hold the same
            segment, and a cached unit's `chunk` only counts the segments that its node has.
        one_chunk: Whether a viewing wants a single chunk, drawn in proportion to `reach`.
            Otherwise it watches from the start, and stops.
    """

    def __init__(
        self,
        probabilities: ArrayLike,
        sizes: ArrayLike,
        chunks: ArrayLike = 1,
        reach: ArrayLike | None = None,
        high_quality: float = 1.0,
        coded: bool = False,
        one_chunk: bool = False,
    ) -> None:
        weights = np.asarray(probabilities, dtype=float)
        if not (weights.ndim == 1 and (weights >= 0).all() and 0 < weights.sum() < np.inf):
            raise PluginError("a catalog's probabilities must be finite, not negative, not all 0")
        bits = np.atleast_2d(np.asarray(sizes, dtype=float)).round()
        if not ((bits >= 1) & (bits < 2**62)).all() or np.min(chunks) < 1:
            raise InputError("every content needs a chunk, and every unit from 1 to 2^62 bits")
        self.probabilities: NDArray[np.float64] = weights / weights.sum()
        self.sizes: NDArray[np.int64] = np.broadcast_to(
            bits.astype(np.int64), (len(weights), bits.shape[1])
        )
        self.chunks: NDArray[np.int64] = np.broadcast_to(np.asarray(chunks, np.int64), len(weights))
        self.reach: NDArray[np.float64] = np.ones(int(self.chunks.max()))
        self.reach[:] = 1.0 if reach is None else reach
        if one_chunk:
            if coded or np.ptp(self.chunks) or not self.reach.sum() > 0:
                raise PluginError("`one_chunk` needs uncoded contents of one length, and a `reach`")
            self.reach /= self.reach.sum()
        self.one_chunk = one_chunk
        self.high_quality = high_quality
        self.coded = coded
        self.layers: int = bits.shape[1]
        self.total_size = float(self.sizes.sum(axis=1, dtype=float) @ self.chunks)
        self._cumulative = np.cumsum(self.probabilities)
        # A uniform draw falls among these, at the chunk that is wanted or the first that is not.
        self._cuts = (self.reach.cumsum()[:-1] if one_chunk else 1 - self.reach).tolist()
        self._known = KnownPopularity(self.probabilities.tolist())
        self._learning = False
        self._units: dict[int, tuple[Unit, ...]] = {}

    def __len__(self) -> int:
        return len(self.probabilities)

    def __contains__(self, unit: object) -> bool:
        return isinstance(unit, Unit) and unit in self._units.get(unit.content, ())

    def units(self, content: int) -> tuple[Unit, ...]:
        """Return a content's units in the order they are fetched: by chunk, then by layer."""
        if content not in self._units:
            if not 0 <= content < len(self):
                raise PluginError(
                    f"content {content} is not in the catalog of 0 to {len(self) - 1}"
                )
            self._units[content] = self._make_units(int(content))
        return self._units[content]

    def unit(self, content: int, chunk: int = 0, layer: int = 0) -> Unit:
        """Return one unit."""
        units, position = self.units(content), chunk * self.layers + layer
        if not (0 <= layer < self.layers and 0 <= position < len(units)):
            last = units[-1]
            problem = f"there is no unit {content}.{chunk}.{layer}: that content's last is {last}"
            raise PluginError(problem)
        return units[position]

    def draw_contents(self, random: np.random.Generator, count: int) -> NDArray[np.intp]:
        """Draw contents by their true probabilities."""
        draws = random.random(count) * self._cumulative[-1]
        return np.asarray(self._cumulative.searchsorted(draws, "right"))

    def known_probabilities(self) -> NDArray[np.float64]:
        """Return each content's probability as policies and placements know it at present."""
        return np.asarray(np.array(self._known.weights) / self._known.total)

    def _view(self, content: int, draws: Iterator[float]) -> Sequence[Unit]:
        """Count a viewing, and draw the units that it wants."""
        units = self.units(content)
        if self._learning:
            self._known.weights[content] += 1
            self._known.total += 1
        layers = self.layers
        cut = bisect.bisect_right(self._cuts, next(draws)) * layers
        step = 1 if next(draws) < self.high_quality else layers
        return units[cut : cut + layers : step] if self.one_chunk else units[:cut:step]

    def _learn_from_past(self) -> None:
        """Hide the true probabilities: from now on, weights are viewings so far plus one."""
        self._known.weights, self._known.total = [1.0] * len(self), float(len(self))
        self._learning = True

    def _reweigh(self, probabilities: NDArray[np.float64]) -> None:
        """Make these the true probabilities."""
        self.probabilities, self._cumulative = probabilities, np.cumsum(probabilities)
        if not self._learning:
            self._known.weights = probabilities.tolist()

    def _fade(self, factor: float) -> None:
        """Let the viewings so far count for less. The prior of a content that has none does too."""
        known = self._known
        known.weights = [max(weight * factor, _LEAST_WEIGHT) for weight in known.weights]
        known.total = math.fsum(known.weights)

    @contextlib.contextmanager
    def _believing(self, weights: ArrayLike) -> Iterator[None]:
        """Let these weights be the known popularity while the block runs."""
        values, known = np.asarray(weights, dtype=float), self._known
        if values.shape != (len(self),) or not ((values >= 0).all() and 0 < values.sum() < np.inf):
            raise PluginError(
                f"a popularity is {len(self)} weights, one a content: not negative, and not all 0"
            )
        before = known.weights, known.total
        known.weights, known.total = values.tolist(), float(values.sum())
        try:
            yield
        finally:
            known.weights, known.total = before

    def _hidden_behind(self, numbers: NDArray[np.int64]) -> "Catalog":
        """Return the same contents, with content `i` of this catalog as `numbers[i]`.

        Its known weights are the viewings so far plus one, and not the true probabilities.
        """
        twin, order = copy.copy(self), numbers.argsort()
        twin.sizes, twin.chunks = self.sizes[order], self.chunks[order]
        twin._known, twin._units = KnownPopularity(()), {}
        twin._learn_from_past()
        twin._reweigh(self.probabilities[order])
        return twin

    def _make_units(self, content: int) -> tuple[Unit, ...]:
        first = content * len(self.reach) * self.layers
        sizes = self.sizes[content].tolist()
        return tuple(
            Unit(
                id=first + chunk * self.layers + layer,
                content=content,
                chunk=chunk,
                layer=layer,
                size=size,
                share=reach * (self.high_quality if layer else 1.0),
                known=self._known,
            )
            for chunk, reach in enumerate(self.reach[: self.chunks[content]].tolist())
            for layer, size in enumerate(sizes)
        )


def learning_from(
    requests: Iterable[tuple[float, Unit]], catalog: Catalog
) -> Iterator[tuple[float, Unit]]:
    """Hide a catalog's probabilities, and return the requests, which it counts as they pass."""
    catalog._learn_from_past()

    def counted(request: tuple[float, Unit]) -> tuple[float, Unit]:
        catalog._view(request[1].content, itertools.repeat(0.0))
        return request

    return map(counted, requests)


@attrs.frozen(eq=False)
class Library:
    """The contents that a request generator brings with it, as a log does."""

    probabilities: NDArray[np.float64]
    sizes: NDArray[np.int64] | None = None
    """Each content's whole size in bits, if it is known."""


class CatalogType(Plugin):
    """Builds the catalog of a run."""

    coded = False
    """Whether its catalogs are made of erasure-coded segments."""

    def build(self, random: np.random.Generator, library: Library | None) -> Catalog:
        """Return the catalog. A `library` decides how many contents there are, and how popular."""
        raise NotImplementedError


class Popularity(Plugin):
    """A law of demand over ranked contents."""

    def weights(self, contents: int) -> NDArray[np.float64]:
        """Return each content's weight, in any scale."""
        raise NotImplementedError

    def fixed_count(self) -> int | None:
        """Return how many contents there are, if that is for the law to say."""
        return None

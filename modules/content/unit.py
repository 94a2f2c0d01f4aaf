"""The unit: what is asked for, sent and cached."""

from collections.abc import Iterable

import attrs


class KnownPopularity:
    """What policies believe about demand: a weight for each content."""

    __slots__ = ("total", "weights")

    def __init__(self, weights: Iterable[float], total: float = 1.0) -> None:
        self.weights = list(weights)
        self.total = total


@attrs.frozen(eq=False, repr=False)
class Unit:
    """One layer of one chunk of one content, all counted from 0. Layer 0 is the base."""

    id: int
    """A number that no other unit of the catalog has."""
    content: int
    chunk: int
    layer: int
    size: int
    """In bits."""
    share: float
    """The probability that a viewing of its content wants this unit."""
    _known: KnownPopularity

    @property
    def content_popularity(self) -> float:
        """The probability that a viewing is of this unit's content."""
        known = self._known
        return known.weights[self.content] / known.total

    @property
    def popularity(self) -> float:
        """The probability that a viewing wants this unit."""
        known = self._known
        return known.weights[self.content] / known.total * self.share

    def __hash__(self) -> int:
        # Not the address, or a plugin's set of units would iterate differently in each process.
        return self.id

    def __lt__(self, other: "Unit") -> bool:
        return self.id < other.id

    def __repr__(self) -> str:
        return f"{self.content}.{self.chunk}.{self.layer}"

    def payload(self) -> str:
        """Return what a trace calls this unit: `content.chunk.layer`."""
        return f"{self.content}.{self.chunk}.{self.layer}"

"""The medium of the radio channel: who is on which frequency, and how they disturb each other."""

import math
from collections import Counter
from collections.abc import Callable, Iterable

import attrs

from d2dsim.modules import Medium, ProximityGraph, Transfer

Tile = tuple[int, int]

_LOG_2 = math.log(2)


@attrs.frozen
class Emitter:
    """A kind of transmitter."""

    at_one_metre: float
    exponent: float

    def received(self, distance: float) -> float:
        """Return the power that arrives, in watts. Anything nearer counts as one metre."""
        return self.at_one_metre * distance**-self.exponent if distance > 1.0 else self.at_one_metre


def shannon_rate(bandwidth: float, signal_to_noise: float) -> float:
    """Return B log2(1 + SINR)."""
    return bandwidth * math.log1p(signal_to_noise) / _LOG_2


class _Frequency:
    __slots__ = ("d2d_cells", "receivers", "station_cells", "tiles", "transmitters")

    def __init__(self) -> None:
        self.transmitters: set[int | None] = set()
        self.receivers: set[int] = set()
        self.station_cells: set[int | None] = set()
        self.d2d_cells: Counter[int] = Counter()
        self.tiles: dict[Tile, dict[_Link, None]] = {}


class _Link:
    __slots__ = (
        "cells",
        "destination",
        "disturbed",
        "emitter",
        "frequency",
        "heard",
        "origin",
        "signal",
        "tile",
        "transfer",
    )

    origin: complex
    destination: complex
    signal: float
    tile: Tile
    heard: dict["_Link", float]
    """The power that it receives from each other link."""
    disturbed: dict["_Link", None]

    def __init__(
        self, transfer: Transfer, frequency: _Frequency, emitter: Emitter, cells: Iterable[int]
    ) -> None:
        self.transfer = transfer
        self.frequency = frequency
        self.emitter = emitter
        self.cells = cells


class Spectrum(Medium):
    """Hands out frequencies by the reuse rule, and rates each link by its SINR."""

    def __init__(
        self,
        graph: ProximityGraph,
        frequencies: int,
        bandwidth: float,
        noise: float,
        emitter: Callable[[bool, float], Emitter],
        interference: str,
        cutoff: float,
    ) -> None:
        self._graph = graph
        self._frequencies = [_Frequency() for _ in range(frequencies)]
        self._bandwidth = bandwidth
        self._noise = noise
        self._emitter = emitter
        self._interferes = interference != "none"
        self._dynamic = interference == "dynamic"
        self._cutoff = cutoff
        self._tiling = _Tiling(graph, cutoff)
        self._links: dict[Transfer, _Link] = {}

    def open(self, transfer: Transfer) -> bool:
        sender, receiver, cells = transfer.sender, transfer.receiver, self._graph.cells
        ends = (cells[sender], cells[receiver]) if cells and sender is not None else ()
        frequency = self._free_frequency(transfer, ends)
        if frequency is None:
            return False
        frequency.receivers.add(receiver)
        if sender is None:
            frequency.station_cells.add(transfer.station)
        else:
            frequency.transmitters.add(sender)
            for cell in ends:
                frequency.d2d_cells[cell] += 1
        emitter = self._emitter(sender is None, transfer.power)
        self._links[transfer] = link = _Link(transfer, frequency, emitter, ends)
        self._join(link)
        self._rate(link, *link.disturbed)
        return True

    def close(self, transfer: Transfer) -> None:
        link = self._links.pop(transfer)
        frequency = link.frequency
        frequency.receivers.remove(transfer.receiver)
        frequency.transmitters.discard(transfer.sender)
        frequency.station_cells.discard(transfer.station)
        for cell in link.cells:
            frequency.d2d_cells[cell] -= 1
        del frequency.tiles[link.tile][link]
        if self._dynamic:
            for other in link.heard:
                del other.disturbed[link]
            for other in link.disturbed:
                del other.heard[link]
            self._rate(*link.disturbed)

    def moved(self) -> None:
        """Rate every link at its new length. Links keep their frequency, however near they come."""
        for frequency in self._frequencies:
            frequency.tiles.clear()
        snapshots = {} if self._dynamic else {link: link.heard for link in self._links.values()}
        for link in self._links.values():
            self._join(link)
        for link in self._links.values():
            link.heard = snapshots.get(link, link.heard)
            self._rate(link)

    def _free_frequency(self, transfer: Transfer, ends: tuple[int, ...]) -> _Frequency | None:
        sender = transfer.sender
        for frequency in self._frequencies:
            if sender is None:
                station = transfer.station or 0
                usable = station not in frequency.station_cells and not frequency.d2d_cells[station]
            else:
                usable = frequency.station_cells.isdisjoint(ends) and self._may_send(
                    sender, frequency
                )
            if usable and self._may_receive(transfer.receiver, frequency):
                return frequency
        return None

    def _may_send(self, device: int, frequency: _Frequency) -> bool:
        return (
            device not in frequency.receivers
            and device not in frequency.transmitters
            and self._graph.near(device).keys().isdisjoint(frequency.receivers)
        )

    def _may_receive(self, device: int, frequency: _Frequency) -> bool:
        if device in frequency.transmitters or device in frequency.receivers:
            return False
        near = self._graph.near(device)
        if near.keys().isdisjoint(frequency.transmitters):
            return True
        for transmitter in near.keys() & frequency.transmitters:
            # A neighbour at exactly the range is in range, yet far enough to transmit.
            if near[transmitter] != self._graph.range:
                return False
        return True

    def _join(self, link: _Link) -> None:
        """Place a link, and work out what it hears and whom it disturbs."""
        graph, transfer, length, cutoff = (
            self._graph,
            link.transfer,
            self._graph.length,
            self._cutoff,
        )
        sender, tiles = transfer.sender, link.frequency.tiles
        origin = graph.stations[transfer.station or 0] if sender is None else graph.points[sender]
        link.origin = origin
        link.destination = destination = graph.points[transfer.receiver]
        link.signal = link.emitter.received(length(origin - destination))
        link.heard, link.disturbed = {}, {}
        link.tile, around = self._tiling.around(origin, destination, sender is None)
        for tile in (tiles if around is None else around) if self._interferes else ():
            for other in tiles.get(tile, ()):
                if (distance := length(other.origin - destination)) <= cutoff:
                    link.heard[other] = other.emitter.received(distance)
                    if self._dynamic:
                        other.disturbed[link] = None
                if self._dynamic and (distance := length(origin - other.destination)) <= cutoff:
                    other.heard[link] = link.emitter.received(distance)
                    link.disturbed[other] = None
        tiles.setdefault(link.tile, {})[link] = None

    def _rate(self, *links: _Link) -> None:
        bandwidth, noise = self._bandwidth, self._noise
        for link in links:
            ratio = link.signal / (noise + sum(link.heard.values()))
            link.transfer.set_rate(shannon_rate(bandwidth, ratio))


class _Tiling:
    """Files links by where they are, so that a new one need not meet every other.

    A link no longer than the range is filed by its midpoint. Two such links that interfere have
    midpoints within the cut-off plus the range, and so lie in adjacent tiles. Longer links, such
    as a base station's, share one tile that every link looks in.
    """

    _EVERYWHERE: Tile = (-(2**62), 0)

    def __init__(self, graph: ProximityGraph, cutoff: float) -> None:
        self._graph = graph
        self._side = cutoff + graph.range
        self._count = 0
        if graph.region.wrap and cutoff < math.inf:
            width = 2 * graph.region.radius
            self._count = max(1, int(width // self._side))
            self._side = width / self._count
        self._adjacent: dict[Tile, list[Tile]] = {}

    def around(
        self, origin: complex, destination: complex, is_long: bool
    ) -> tuple[Tile, list[Tile] | None]:
        """Return a link's tile, and the tiles to look in, which are all if None."""
        # A link across the seam of a wrapped square counts as long: its midpoint is elsewhere.
        if is_long or self._side == math.inf or abs(origin - destination) > self._graph.range:
            return self._EVERYWHERE, None
        middle = (origin + destination) / (2 * self._side)
        tile = self._wrapped(math.floor(middle.real), math.floor(middle.imag))
        if tile not in self._adjacent:
            x, y = tile
            block = [self._wrapped(x + i, y + j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
            self._adjacent[tile] = [*dict.fromkeys(block), self._EVERYWHERE]
        return tile, self._adjacent[tile]

    def _wrapped(self, x: int, y: int) -> Tile:
        return (x % self._count, y % self._count) if self._count else (x, y)

"""Which frequency a new link may take."""

from collections import Counter
from typing import Any

from d2dsim.modules import ProximityGraph, Transfer
from d2dsim.plugins.channels.tiling import Tile


class Frequency:
    """Who is on one frequency."""

    __slots__ = ("d2d_cells", "receivers", "station_cells", "tiles", "transmitters")

    def __init__(self) -> None:
        self.transmitters: set[int | None] = set()
        self.receivers: set[int] = set()
        self.station_cells: set[int | None] = set()
        self.d2d_cells: Counter[int] = Counter()
        self.tiles: dict[Tile, dict[Any, None]] = {}
        """Its links, by where they are."""


class Reuse:
    """Hands out the first frequency that the rule allows."""

    def __init__(
        self, graph: ProximityGraph, count: int, exclusion: bool, half_duplex: bool
    ) -> None:
        self.frequencies = [Frequency() for _ in range(count)]
        self._graph = graph
        self._exclusion = exclusion
        self._half_duplex = half_duplex

    def take(self, transfer: Transfer, cells: tuple[int, ...]) -> Frequency | None:
        """Give a transfer a frequency, if one is free. `cells` are those of a D2D link's ends."""
        sender, receiver = transfer.sender, transfer.receiver
        if self._half_duplex and any(
            sender in each.receivers or receiver in each.transmitters for each in self.frequencies
        ):
            return None
        for frequency in self.frequencies:
            transmitters, receivers = frequency.transmitters, frequency.receivers
            if receiver in transmitters or receiver in receivers:
                continue
            if sender is None and transfer.station in frequency.station_cells:
                continue
            if sender in receivers or sender in transmitters:
                continue
            if self._exclusion and self._excluded(transfer, cells, frequency):
                continue
            receivers.add(receiver)
            if sender is None:
                frequency.station_cells.add(transfer.station)
            else:
                transmitters.add(sender)
                for cell in cells:
                    frequency.d2d_cells[cell] += 1
            return frequency
        return None

    def give_back(self, transfer: Transfer, cells: tuple[int, ...], frequency: Frequency) -> None:
        """Free what `take` took."""
        frequency.receivers.remove(transfer.receiver)
        frequency.transmitters.discard(transfer.sender)
        frequency.station_cells.discard(transfer.station)
        for cell in cells:
            frequency.d2d_cells[cell] -= 1

    def _excluded(self, transfer: Transfer, cells: tuple[int, ...], frequency: Frequency) -> bool:
        graph, sender = self._graph, transfer.sender
        if sender is None:
            if frequency.d2d_cells[transfer.station or 0]:
                return True
        elif not (
            frequency.station_cells.isdisjoint(cells)
            and graph.near(sender).keys().isdisjoint(frequency.receivers)
        ):
            return True
        near = graph.near(transfer.receiver)
        if near.keys().isdisjoint(frequency.transmitters):
            return False
        # A neighbour at exactly the range is in range, yet far enough to transmit.
        return any(near[other] != graph.range for other in near.keys() & frequency.transmitters)

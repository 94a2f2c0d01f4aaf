"""Which frequency a new link may take."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import attrs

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


@attrs.define
class Claim:
    """What one transfer holds of a frequency."""

    frequency: Frequency
    transmitter: int | None
    receivers: Sequence[int]
    station: int | None
    cells: Sequence[int]
    """Those of a D2D link's ends."""

    @property
    def downlink(self) -> bool:
        """Whether a base station is sending."""
        return self.transmitter is None


class Reuse:
    """Hands out the first frequency that the rule allows."""

    def __init__(
        self, graph: ProximityGraph, count: int, exclusion: bool, half_duplex: bool
    ) -> None:
        self.frequencies = [Frequency() for _ in range(count)]
        self._graph = graph
        self._has_cells = bool(graph.stations)
        self._exclusion = exclusion
        self._half_duplex = half_duplex

    def take(self, transfer: Transfer) -> Claim | None:
        """Give a transfer a frequency, if one is free.

        A multicast gets the first that the most of its receivers can use, and loses the others.
        """
        station, sender, wanted = transfer.station, transfer.sender, transfer.receivers
        if transfer.uplink:
            sender, wanted = transfer.receiver, []
        if self._half_duplex:
            if any(sender in each.receivers for each in self.frequencies):
                return None
            wanted = [n for n in wanted if all(n not in f.transmitters for f in self.frequencies)]
        best, admitted = None, wanted[:0]
        for frequency in self.frequencies:
            if not self._may_send(sender, station, frequency):
                continue
            free = []
            for receiver in wanted:
                if self._may_receive(receiver, station, frequency):
                    free.append(receiver)
            if free == wanted and (free or transfer.uplink):
                best, admitted = frequency, free
                break
            if len(free) > len(admitted):
                best, admitted = frequency, free
        if best is None:
            return None
        if len(admitted) < len(transfer.receivers) and not transfer.uplink:
            transfer.receivers = list(admitted)
        return self._claim(best, sender, admitted, station)

    def give_back(self, claim: Claim) -> None:
        """Free what `take` took."""
        frequency = claim.frequency
        frequency.receivers.difference_update(claim.receivers)
        frequency.transmitters.discard(claim.transmitter)
        frequency.station_cells.discard(claim.station)
        for cell in claim.cells:
            frequency.d2d_cells[cell] -= 1

    def _claim(
        self,
        frequency: Frequency,
        sender: int | None,
        receivers: Sequence[int],
        station: int | None,
    ) -> Claim:
        cells: Sequence[int] = ()
        frequency.receivers.update(receivers)
        if sender is not None:
            frequency.transmitters.add(sender)
        if station is not None:
            frequency.station_cells.add(station)
        elif sender is not None and self._has_cells:
            cells = [cell for end in (sender, *receivers) for cell in self._graph.serving(end)]
            frequency.d2d_cells.update(cells)
        return Claim(frequency, sender, receivers, station, cells)

    def _may_send(self, sender: int | None, station: int | None, frequency: Frequency) -> bool:
        if station is not None and (
            station in frequency.station_cells or (self._exclusion and frequency.d2d_cells[station])
        ):
            return False
        if sender is None:
            return True
        if sender in frequency.receivers or sender in frequency.transmitters:
            return False
        return not self._exclusion or (
            self._graph.adjacency[sender].keys().isdisjoint(frequency.receivers)
            and not (
                frequency.station_cells and station is None and self._is_taken(sender, frequency)
            )
        )

    def _may_receive(self, receiver: int, station: int | None, frequency: Frequency) -> bool:
        transmitters, graph = frequency.transmitters, self._graph
        if receiver in transmitters or receiver in frequency.receivers:
            return False
        if not self._exclusion:
            return True
        if frequency.station_cells and station is None and self._is_taken(receiver, frequency):
            return False
        near = graph.adjacency[receiver]
        # A neighbour at exactly the range is in range, yet far enough to transmit.
        return near.keys().isdisjoint(transmitters) or all(
            near[other] == graph.range for other in near.keys() & transmitters
        )

    def _is_taken(self, device: int, frequency: Frequency) -> bool:
        """Return whether a station is on a frequency in a cell that a device is in."""
        return not frequency.station_cells.isdisjoint(self._graph.serving(device))

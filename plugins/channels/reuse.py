"""Which frequency a new link may take."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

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


class Claim(NamedTuple):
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
            if transfer.uplink:
                return self._claim(frequency, sender, (), station)
            free = [n for n in wanted if self._may_receive(n, station, frequency)]
            if len(free) > len(admitted):
                best, admitted = frequency, free
                if len(free) == len(wanted):
                    break
        if best is None:
            return None
        transfer.receivers = admitted
        return self._claim(best, sender, tuple(admitted), station)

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
            self._graph.near(sender).keys().isdisjoint(frequency.receivers)
            and (station is not None or self._is_clear(sender, frequency))
        )

    def _may_receive(self, receiver: int, station: int | None, frequency: Frequency) -> bool:
        transmitters, graph = frequency.transmitters, self._graph
        if receiver in transmitters or receiver in frequency.receivers:
            return False
        if not self._exclusion:
            return True
        if station is None and not self._is_clear(receiver, frequency):
            return False
        near = graph.near(receiver)
        # A neighbour at exactly the range is in range, yet far enough to transmit.
        return near.keys().isdisjoint(transmitters) or all(
            near[other] == graph.range for other in near.keys() & transmitters
        )

    def _is_clear(self, device: int, frequency: Frequency) -> bool:
        """Return whether no station is on a frequency in a cell that a device is in."""
        busy = frequency.station_cells
        return not busy or busy.isdisjoint(self._graph.serving(device))

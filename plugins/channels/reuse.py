"""Which frequency a new link may take."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from d2dsim.modules import ProximityGraph, Transfer
from d2dsim.plugins.channels.tiling import Tile


class Frequency:
    """Who is on one frequency."""

    __slots__ = ("band", "d2d_cells", "receivers", "station_cells", "tiles", "transmitters")

    def __init__(self, band: str | None) -> None:
        self.band = band
        self.transmitters: set[int | None] = set()
        self.receivers: set[int] = set()
        self.station_cells: set[int | None] = set()
        self.d2d_cells: Counter[int] = Counter()
        self.tiles: dict[Tile, dict[Any, None]] = {}
        """Its links, by where they are."""


@attrs.define(eq=False)
class Claim:
    """What one sender holds of a frequency."""

    frequency: Frequency
    transmitter: int | None
    receivers: Sequence[int]
    station: int | None
    cells: Sequence[int]
    """Those of a D2D link's ends."""
    links: dict[Any, None] = attrs.Factory(dict)
    """Of all the transfers that take turns on it, or are one signal. The first is what emits."""

    @property
    def downlink(self) -> bool:
        """Whether a base station is sending."""
        return self.transmitter is None


class Reuse:
    """Hands out a frequency that the rule allows."""

    def __init__(
        self,
        graph: ProximityGraph,
        bands: Mapping[str | None, int],
        exclusion: bool,
        half_duplex: bool,
    ) -> None:
        self.bands = {band: [Frequency(band) for _ in range(n)] for band, n in bands.items()}
        """The devices' band is under None, and a tier's own under its key."""
        self.frequencies = [frequency for band in self.bands.values() for frequency in band]
        self._graph = graph
        self._has_cells = bool(graph.stations)
        self._exclusion = exclusion
        self._half_duplex = half_duplex

    def take(self, transfer: Transfer, candidates: Iterable[Frequency]) -> Claim | None:
        """Give a transfer the first of some frequencies that is free, if one is.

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
        for frequency in candidates:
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

    def admits(self, claim: Claim, receivers: Iterable[int]) -> bool:
        """Return whether more devices may receive from the sender of a claim, on its frequency."""
        new = [receiver for receiver in receivers if receiver not in claim.receivers]
        if self._half_duplex and any(n in f.transmitters for f in self.frequencies for n in new):
            return False
        claim.frequency.transmitters.discard(claim.transmitter)
        free = all(self._may_receive(n, claim.station, claim.frequency) for n in new)
        claim.frequency.transmitters.update([] if claim.downlink else [claim.transmitter])
        return free

    def readdress(self, claim: Claim, receivers: Iterable[int]) -> None:
        """Have a claim be for these receivers."""
        self.give_back(claim)
        new = self._claim(claim.frequency, claim.transmitter, list(set(receivers)), claim.station)
        claim.receivers, claim.cells = new.receivers, new.cells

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

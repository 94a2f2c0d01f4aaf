"""The medium of the radio channel: how the links on a frequency disturb each other."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

from d2dsim.modules import Medium, ProximityGraph, Transfer
from d2dsim.plugins.channels.propagation import Emitter, End, Propagation
from d2dsim.plugins.channels.reuse import Frequency, Reuse
from d2dsim.plugins.channels.tiling import Tile, Tiling

_LOG_2 = math.log(2)


def shannon_rate(bandwidth: float, signal_to_noise: float) -> float:
    """Return B log2(1 + SINR)."""
    return bandwidth * math.log1p(signal_to_noise) / _LOG_2


class _Link:
    __slots__ = (
        "cells",
        "destination",
        "disturbed",
        "emitter",
        "fades",
        "floor",
        "frequency",
        "heard",
        "origin",
        "receiver",
        "sender",
        "signal",
        "tile",
        "transfer",
    )

    origin: complex
    destination: complex
    sender: End
    receiver: End
    signal: float
    floor: float
    """The noise, and what it receives from stations that are always busy."""
    tile: Tile
    heard: dict["_Link", float]
    """The power that it receives from each other link."""
    disturbed: dict["_Link", None]

    def __init__(
        self, transfer: Transfer, frequency: Frequency, emitter: Emitter, cells: tuple[int, ...]
    ) -> None:
        self.transfer = transfer
        self.frequency = frequency
        self.emitter = emitter
        self.cells = cells
        self.fades: dict[object, float] = {}
        """The fading of the path from each transmitter, which lasts when devices move."""


class Spectrum(Medium):
    """Rates each link by its SINR, for the parameters of a `Radio`."""

    def __init__(
        self, radio: Any, graph: ProximityGraph, emitter: Callable[[str | None, float], Emitter]
    ) -> None:
        self._radio = radio
        self._graph = graph
        self._emitter = functools.cache(emitter)
        self._reuse = Reuse(graph, radio.frequencies, radio.exclusion, radio.half_duplex)
        self._bandwidth: float = radio.bandwidth
        self._noise: float = radio.noise * radio.bandwidth
        self._interferes: bool = radio.interference != "none"
        self._dynamic: bool = radio.interference == "dynamic"
        self._busy_stations: bool = radio.busy_stations
        self._cutoff: float = radio.interference_range or math.inf
        self._least: float = 0.0 if radio.min_sinr is None else 10 ** (radio.min_sinr / 10)
        self._most: float = math.inf if radio.max_sinr is None else 10 ** (radio.max_sinr / 10)
        self._tiling = Tiling(graph, self._cutoff)
        self._links: dict[Transfer, _Link] = {}

    def open(self, transfer: Transfer) -> bool:
        sender, cells = transfer.sender, self._graph.serving
        ends: tuple[int, ...] = ()
        if sender is not None and self._graph.stations:
            ends = (*cells(sender), *cells(transfer.receiver))
        frequency = self._reuse.take(transfer, ends)
        if frequency is None:
            return False
        if sender is None:
            emitter = self._stations[transfer.station or 0]
        else:
            emitter = self._emitter(None, transfer.power)
        self._links[transfer] = link = _Link(transfer, frequency, emitter, ends)
        self._join(link)
        self._rate((link, *link.disturbed))
        return True

    def close(self, transfer: Transfer) -> None:
        link = self._links.pop(transfer)
        self._reuse.give_back(transfer, link.cells, link.frequency)
        del link.frequency.tiles[link.tile][link]
        if self._dynamic:
            for other in link.heard:
                del other.disturbed[link]
            for other in link.disturbed:
                del other.heard[link]
            self._rate(link.disturbed)
        del link.heard, link.fades  # Or each link would keep alive all those before it.

    def moved(self) -> None:
        """Rate every link at its new length. Links keep their frequency, however near they come."""
        for frequency in self._reuse.frequencies:
            frequency.tiles.clear()
        links = self._links.values()
        snapshots = {} if self._dynamic else {link: (link.heard, link.floor) for link in links}
        for link in links:
            self._join(link)
        for link, before in snapshots.items():
            link.heard, link.floor = before
        self._rate(links)

    @functools.cached_property
    def _stations(self) -> list[Emitter]:
        tiers, stations = self.clock.network.settings.tiers(), self.clock.network.stations
        return [self._emitter(s.tier, tiers[s.tier].power.transmit) for s in stations]

    @functools.cached_property
    def _propagation(self) -> Propagation | None:
        """None where every link follows its power law."""
        radio = self._radio
        k = {"none": None, "rayleigh": 0.0, "rician": 10 ** (radio.rician_k / 10)}[radio.fading]
        models = any(emitter.model for emitter in [self._emitter(None, 1.0), *self._stations])
        if not (models or radio.shadowing or k is not None):
            return None
        return Propagation(
            radio.carrier, radio.shadowing, radio.decorrelation, k, self.clock.stream
        )

    def _join(self, link: _Link) -> None:
        """Place a link, and work out what it hears and whom it disturbs."""
        graph, transfer, dynamic, cutoff = self._graph, link.transfer, self._dynamic, self._cutoff
        sender, tiles = transfer.sender, link.frequency.tiles
        station = transfer.station or 0
        link.origin = origin = graph.stations[station] if sender is None else graph.points[sender]
        link.destination = destination = graph.points[transfer.receiver]
        varies = self._propagation
        if varies:
            link.sender = varies.end(~station if sender is None else sender, origin)
            link.receiver = varies.end(transfer.receiver, destination)
        link.signal = link.emitter.received(distance := graph.length(origin - destination))
        if varies:
            link.signal *= varies.gain(
                link.emitter.model, link.sender, link.receiver, distance, link.fades, None
            )
        link.floor = (
            self._noise + sum(self._from_stations(link)) if self._busy_stations else self._noise
        )
        link.heard, link.disturbed = {}, {}
        heard, disturbed = link.heard, link.disturbed
        link.tile, around, length = self._tiling.around(origin, destination, sender is None)
        emitter, busy = link.emitter, self._busy_stations
        disturbs = dynamic and not (busy and sender is None)
        for tile in (tiles if around is None else around) if self._interferes else ():
            for other in tiles.get(tile, ()):
                distance = length(other.origin - destination)
                if distance <= cutoff and not (busy and other.transfer.sender is None):
                    heard[other] = other.emitter.received(distance)
                    if varies:
                        heard[other] *= varies.gain(
                            other.emitter.model,
                            other.sender,
                            link.receiver,
                            distance,
                            link.fades,
                            other,
                        )
                    if dynamic:
                        other.disturbed[link] = None
                if disturbs and (distance := length(origin - other.destination)) <= cutoff:
                    other.heard[link] = emitter.received(distance)
                    if varies:
                        other.heard[link] *= varies.gain(
                            emitter.model, link.sender, other.receiver, distance, other.fades, link
                        )
                    disturbed[other] = None
        tiles.setdefault(link.tile, {})[link] = None

    def _from_stations(self, link: _Link) -> Iterable[float]:
        """Yield the power that a link receives from each station but its own."""
        graph, varies = self._graph, self._propagation
        for number, (point, emitter) in enumerate(zip(graph.stations, self._stations, strict=True)):
            distance = graph.length(point - link.destination)
            if number != link.transfer.station and distance <= self._cutoff:
                power = emitter.received(distance)
                if varies:
                    end = varies.end(~number, point)
                    power *= varies.gain(
                        emitter.model, end, link.receiver, distance, link.fades, number
                    )
                yield power

    def _rate(self, links: Iterable[_Link]) -> None:
        bandwidth, least, most = self._bandwidth, self._least, self._most
        for link in links:
            ratio = link.signal / (link.floor + sum(link.heard.values()))
            if ratio < least:  # It is sent at the slowest rate there is, and lost.
                link.transfer.fail(at_end=True)
                ratio = least
            elif ratio > most:
                ratio = most
            link.transfer.set_rate(bandwidth * math.log1p(ratio) / _LOG_2)

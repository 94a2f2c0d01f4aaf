"""The medium of the radio channel: how the links on a frequency disturb each other."""

import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from math import log1p
from typing import Any

import numpy as np

from d2dsim.modules import Medium, ProximityGraph, Transfer
from d2dsim.plugins.channels.propagation import Emitter, End, Propagation
from d2dsim.plugins.channels.reuse import Claim, Frequency, Reuse
from d2dsim.plugins.channels.tiling import Tile, Tiling

_LOG_2 = math.log(2)


def shannon_rate(bandwidth: float, signal_to_noise: float) -> float:
    """Return B log2(1 + SINR)."""
    return bandwidth * log1p(signal_to_noise) / _LOG_2


class _Link:
    """The way to one receiver. Of a claim's links, only the first counts as a transmitter."""

    __slots__ = (
        "claim",
        "destination",
        "device",
        "disturbed",
        "emits",
        "emitter",
        "fades",
        "floor",
        "heard",
        "multicast",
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

    def __init__(self, transfer: Transfer, device: int, claim: Claim, emitter: Emitter) -> None:
        self.transfer = transfer
        self.device = device
        self.emits = not claim.links
        self.multicast = len(transfer.receivers) > 1
        self.claim = claim
        self.emitter = emitter
        self.fades: dict[object, float] = {}
        """The fading of the path from each transmitter, which lasts when devices move."""


class Spectrum(Medium):
    """Rates each link by its SINR, for the parameters of a `Radio`."""

    keeps_apart = True

    def __init__(
        self,
        radio: Any,
        graph: ProximityGraph,
        emitter: Callable[[str | None, float], Emitter],
        bands: Mapping[str, int | None],
    ) -> None:
        self._radio = radio
        self._graph = graph
        self._emitter = functools.lru_cache(maxsize=1024)(emitter)
        own = {tier: count for tier, count in bands.items() if count is not None}
        counts: dict[Any, int] = {None: radio.frequencies} | own
        self._reuse = Reuse(graph, counts, radio.exclusion, radio.half_duplex)
        self._signals: dict[tuple[Hashable, Frequency], Claim] = {}
        """Where all links are simultaneous: what each sender has on each frequency."""
        self._bandwidth: float = radio.bandwidth
        self._noise: float = radio.noise * radio.bandwidth
        self._interferes: bool = radio.interference != "none"
        self._dynamic: bool = radio.interference == "dynamic"
        self._busy_stations: bool = radio.busy_stations
        self._cutoff: float = radio.interference_range or math.inf
        self._least: float = 0.0 if radio.min_sinr is None else 10 ** (radio.min_sinr / 10)
        self._most: float = math.inf if radio.max_sinr is None else 10 ** (radio.max_sinr / 10)
        self._tiling = Tiling(graph, self._cutoff)
        self._links: dict[Transfer, list[_Link]] = {}

    def open(self, transfer: Transfer) -> bool:
        station, radio = transfer.station, self._radio
        band = self._reuse.bands[None if station is None else self._bands[station]]
        candidates = band if radio.frequency_choice == "first" else _shuffled(band, self.random)
        take = self._signal if radio.simultaneous else self._reuse.take
        if (claim := take(transfer, candidates)) is None:
            return False
        self._start(transfer, claim)
        return True

    def join(self, transfer: Transfer, other: Transfer) -> bool:
        claim = self._links[other][0].claim
        if not self._radio.simultaneous:
            same_way = (transfer.station, transfer.uplink) == (other.station, other.uplink)
            wanted = [] if transfer.uplink else transfer.receivers
            if not (same_way and self._reuse.admits(claim, wanted)):
                return False
            self._reuse.readdress(claim, [*claim.receivers, *wanted])
        self._start(transfer, claim)
        return True

    def close(self, transfer: Transfer) -> None:
        links = self._links.pop(transfer)
        first, claim = links[0], links[0].claim
        for link in links:
            del claim.links[link], claim.frequency.tiles[link.tile][link]
            for other in link.heard if self._dynamic else ():
                del other.disturbed[link]
            del link.heard, link.fades  # Or each link would keep alive all those before it.
        if claim.links and first.emits:
            _hand_over(first, next(iter(claim.links)))
        for other in first.disturbed:
            del other.heard[first]
        if self._radio.simultaneous:
            if not claim.links:
                del self._signals[self.link_of(transfer), claim.frequency]
        elif claim.links:
            self._reuse.readdress(claim, (n.device for n in claim.links if not transfer.uplink))
        else:
            self._reuse.give_back(claim)
        self._rate(first.disturbed)

    def moved(self) -> None:
        """Rate every link at its new length. Links keep their frequency, however near they come."""
        for frequency in self._reuse.frequencies:
            frequency.tiles.clear()
        links = [link for each in self._links.values() for link in each]
        snapshots = {} if self._dynamic else {link: (link.heard, link.floor) for link in links}
        for link in links:
            link.emitter = self._emitter_of(link.transfer)
            self._join(link)
        for link, before in snapshots.items():
            link.heard, link.floor = before
        self._rate(each[0] for each in self._links.values())

    def _signal(self, transfer: Transfer, candidates: Iterable[Frequency]) -> Claim | None:
        """Return the sender's signal on the first of some frequencies, whoever else is on it."""
        if (frequency := next(iter(candidates), None)) is None:
            return None
        sender = transfer.receiver if transfer.uplink else transfer.sender
        claim = Claim(frequency, sender, (), transfer.station, ())
        return self._signals.setdefault((self.link_of(transfer), frequency), claim)

    def _emitter_of(self, transfer: Transfer) -> Emitter:
        # An uplink has the path loss of the downlink.
        tier = None if transfer.station is None else self._tiers[transfer.station]
        return self._emitter(tier, transfer.power)

    def _start(self, transfer: Transfer, claim: Claim) -> None:
        emitter = self._emitter_of(transfer)
        self._links[transfer] = links = []
        for device in transfer.receivers:
            links.append(link := _Link(transfer, device, claim, emitter))
            claim.links[link] = None
            self._join(link)
        self._rate((links[0], *links[0].disturbed))

    @functools.cached_property
    def _bands(self) -> list[str | None]:
        return [tier if tier in self._reuse.bands else None for tier in self._tiers]

    @functools.cached_property
    def _tiers(self) -> list[str]:
        return [station.tier for station in self.clock.network.stations]

    @functools.cached_property
    def _stations(self) -> list[Emitter]:
        tiers = self.clock.network.settings.tiers()
        return [self._emitter(tier, tiers[tier].power.transmit) for tier in self._tiers]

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
        sender, tiles = transfer.sender, link.claim.frequency.tiles
        # A station goes by the complement of its number.
        first, second = ~(transfer.station or 0) if sender is None else sender, link.device
        origin = graph.stations[~first] if sender is None else graph.points[first]
        destination = graph.points[second]
        if transfer.uplink:
            first, second, origin, destination = second, first, destination, origin
        link.origin, link.destination, varies = origin, destination, self._propagation
        if varies:
            link.sender, link.receiver = varies.end(first, origin), varies.end(second, destination)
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
        watts, falling, nearest = emitter.at_one_metre, -emitter.exponent, emitter.nearest
        disturbs = dynamic and link.emits and not (busy and first < 0)
        for tile in (tiles if around is None else around) if self._interferes else ():
            for other in tiles.get(tile, ()):
                if other.claim is link.claim:
                    continue
                distance = length(other.origin - destination)
                if distance <= cutoff and other.emits and not (busy and other.claim.downlink):
                    # As Emitter.received, which is too small to be worth a call in this loop.
                    law = other.emitter
                    apart = distance if distance > law.nearest else law.nearest
                    heard[other] = law.at_one_metre * apart**-law.exponent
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
                    other.heard[link] = (
                        watts * (distance if distance > nearest else nearest) ** falling
                    )
                    if varies:
                        other.heard[link] *= varies.gain(
                            emitter.model, link.sender, other.receiver, distance, other.fades, link
                        )
                    disturbed[other] = None
        tiles.setdefault(link.tile, {})[link] = None

    def _from_stations(self, link: _Link) -> Iterable[float]:
        """Yield the power that a link receives from each station but its own."""
        graph, varies, present = self._graph, self._propagation, self._graph.sites.present
        for number, (point, emitter) in enumerate(zip(graph.stations, self._stations, strict=True)):
            distance = graph.length(point - link.destination)
            heard = distance <= self._cutoff and self._bands[number] == link.claim.frequency.band
            if heard and number != link.transfer.station and present[number]:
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
            if link.multicast:
                ratio = self._weakest(link.transfer)
            else:
                ratio = link.signal / (link.floor + sum(link.heard.values()))
            if ratio < least:  # It is sent at the slowest rate there is, and lost.
                link.transfer.fail(at_end=True)
                ratio = least
            elif ratio > most:
                ratio = most
            link.transfer.set_rate(bandwidth * log1p(ratio) / _LOG_2)

    def _weakest(self, transfer: Transfer) -> float:
        """Return the SINR that a multicast is sent for, and fail each receiver that is too weak."""
        staying = set(transfer.receivers)
        ratios = {
            link.device: link.signal / (link.floor + sum(link.heard.values()))
            for link in self._links[transfer]
            if link.device in staying
        }
        for device, ratio in ratios.items():
            if ratio < self._least:
                transfer.fail(receiver=device)
        return max(min(ratios.values()), self._least)


def _hand_over(old: _Link, new: _Link) -> None:
    """Let another link of the same signal be the one that others hear."""
    new.emits, new.disturbed, old.disturbed = True, old.disturbed, {}
    for other in new.disturbed:
        other.heard[new] = other.heard.pop(old)
        if old in other.fades:
            other.fades[new] = other.fades.pop(old)


def _shuffled(band: Sequence[Frequency], random: np.random.Generator) -> Iterator[Frequency]:
    """Yield frequencies in random order, at a cost that goes by how many are looked at."""
    moved: dict[int, int] = {}
    for done in range(len(band)):
        pick = done + int(random.random() * (len(band) - done))
        yield band[moved.get(pick, pick)]
        moved[pick] = moved.get(done, done)

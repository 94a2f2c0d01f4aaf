"""What a neighbourhood would lose without one device's copy of a unit."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from d2dsim.modules import CacheView, Catalog, Unit
from d2dsim.plugins.policies.own_settings import own_settings
from d2dsim.plugins.signaling.suppliers import SupplierState
from d2dsim.plugins.theory.timing import station_rate

Holders = Mapping[int, Sequence[float]]
"""By a unit's `id`: how far its known holders are, nearest first, as shares of the range."""

# A disc moved by d uncovers a crescent of about 2 r d, which is the share 2 d / (pi r) of it.
_CRESCENT = 2 / math.pi

# On average 3 sqrt(3) / (4 pi) of a neighbour's disc is out of earshot. So each copy in earshot
# suggests that many out there, a Poisson number, and this is the chance that there is none.
_NONE_UNHEARD = math.exp(-3 * math.sqrt(3) / (4 * math.pi))

_NEGLIGIBLE = 0.01
"""A content is followed until a viewing has less than this chance to get any further."""


class Valuation:
    """Prices a device's copies in joules, for one viewing by each device around it.

    A request costs more each time that its search has to widen: past the device's own cache,
    past half the range, and past the range. A copy saves each of those three steps for the
    devices that have no other copy so near.
    """

    def __init__(self, cache: CacheView, goodput_weight: float) -> None:
        settings = own_settings(cache)
        channel, devices, station = settings.channel, settings.devices, settings.base_station

        def link(length: float) -> float:
            rate = channel.lone_rate(length * channel.range, settings)
            return (devices.power.transmit + devices.power.receive) / rate

        # Each step in joules a bit, with a link ending in the middle of its ring.
        self._past_own = link(1 / 4) - devices.power.local / devices.local_rate
        self._past_half = link(3 / 4) - link(1 / 4)
        if station and settings.source:
            self._past_range = station.power.transmit / station_rate(settings) - link(3 / 4)
            self._misses_fail = False
        else:
            self._past_range = goodput_weight * link(1)
            self._misses_fail = True
        self._range = channel.range or math.inf

    def worths(self, cache: CacheView) -> dict[Unit, float]:
        """Return the worth of each cached unit, and of the incoming one as if it were cached."""
        copies = [*cache, cache.incoming] if cache.incoming else list(cache)
        holders, surveys = self._heard(cache, copies)
        crowd, me = len(cache.neighbours), cache.device
        goodput = _goodput_at_stake(copies, holders, cache.catalog) if self._misses_fail else None
        worths = {}
        for unit in copies:
            distances, demand = holders.get(unit.id, ()), unit.popularity * unit.size
            # How many devices have no other copy so near: this one, and a share of the rest.
            in_range = (not distances) + (crowd - len(surveys)) * _uncovered(distances)
            in_range += [suppliers.get(unit.id, me) for suppliers in surveys].count(me)
            in_half = (not distances or distances[0] > 1 / 2) + crowd * _uncovered_half(distances)
            missed = demand if goodput is None else goodput[unit.id]
            worths[unit] = (
                self._past_own * demand
                + self._past_half * demand * in_half
                + self._past_range * missed * in_range
            )
        return worths

    def _heard(
        self, cache: CacheView, copies: Collection[Unit]
    ) -> tuple[Holders, list[Mapping[int, int]]]:
        """Return the holders of the units of the copies' contents, and who said what it can get."""
        neighbours, contents = cache.neighbours, {unit.content for unit in copies}
        holders, surveys = defaultdict(list), []
        for device, state in zip(neighbours, map(neighbours.state, neighbours), strict=True):
            for unit in state.units if state else ():
                if unit.content in contents:
                    holders[unit.id].append(neighbours.distance(device) / self._range)
            if isinstance(state, SupplierState):
                surveys.append(state.suppliers)
        return holders, surveys


def _uncovered(distances: Sequence[float]) -> float:
    """Return the share of the neighbours that have no other holder in range, heard or not."""
    share = _NONE_UNHEARD
    for distance in distances:
        # A given graph can join devices that are farther apart than the range.
        share *= _NONE_UNHEARD * _CRESCENT * (distance if distance < 1 else 1)
    return share


def _uncovered_half(distances: Sequence[float]) -> float:
    """Return the share that are within half the range of this device, and of no other holder.

    Any holder so near to one of them is in this device's range, so none is unheard.
    """
    share = 1 / 4
    for distance in distances:
        if (crescent := _CRESCENT * 2 * distance) < 1:
            share *= crescent
    return share


def _goodput_at_stake(
    copies: Collection[Unit], holders: Holders, catalog: Catalog
) -> dict[int, float]:
    """Return, by `id`, the bits of goodput that a viewing is expected to lose without each copy.

    Only a viewing that finds all its base units counts. Without one of those it loses all its
    bits, and without an enhancement unit only that unit's.
    """
    at_stake = dict.fromkeys([unit.id for unit in copies], 0.0)
    layers, high_quality = catalog.layers, catalog.high_quality
    for units in _viewings(copies, catalog):
        popularity, playing, bits = units[0].content_popularity, 1.0, 0.0
        played: list[Unit] = []
        for following, unit in enumerate(units, start=1):
            if unit.id in at_stake:
                found = 1.0
                played.append(unit)
            else:
                found = 1 - _uncovered(holders.get(unit.id, ()))
            if unit.layer:
                bits += unit.size * high_quality * found
            else:
                bits += unit.size
                playing *= found
                reach = unit.share
                if playing < _NEGLIGIBLE:
                    break
            if played and following % layers == 0:
                further = units[following].share if following < len(units) else 0.0
                ends_here = popularity * playing * (reach - further)
                for copy in played:
                    at_stake[copy.id] += ends_here * (
                        copy.size * high_quality if copy.layer else bits
                    )
    return at_stake


def _viewings(copies: Collection[Unit], catalog: Catalog) -> list[Sequence[Unit]]:
    """Return the units of the longest viewings that want any of the copies."""
    if not catalog.one_chunk:
        return [catalog.units(content) for content in {unit.content for unit in copies}]
    starts = {(unit.content, unit.chunk * catalog.layers) for unit in copies}
    return [catalog.units(content)[start : start + catalog.layers] for content, start in starts]

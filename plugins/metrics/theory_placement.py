import math

import attrs
import numpy as np

from d2dsim import Metric, hookimpl
from d2dsim.modules import Settings
from d2dsim.plugins.catalogs.coded_segments import relays_only
from d2dsim.plugins.generators.poisson import Poisson
from d2dsim.plugins.metrics.theory import (
    NEGLIGIBLE,
    Assumptions,
    Theory,
    infinite_plane,
)
from d2dsim.plugins.policies.static import Static
from d2dsim.plugins.theory import segment_sources
from d2dsim.plugins.theory.arguments import Floats
from d2dsim.plugins.theory.files import whole_files
from d2dsim.plugins.theory.timing import unit_seconds


@attrs.define
class PlacementTheory(Theory):
    """The hit ratios and the mean latency that a static placement has on the infinite plane.

    It needs files of one size or coded segments, and a placement that knows its probabilities.
    With groups it gives only the hit ratios, for whole files.
    Latency also needs a source, behind a base station that caches nothing, and so little load
    that fetches hardly ever meet.

    It also needs `poisson` requests, the `ideal` channel, exact discovery, the default responders
    and access, and no mobility, events, overhearing, links or `ttl`. The hit ratios also hold for
    `slotted` requests. The plane is a `ppp` topology in a wrapped square, with a side of at least
    twice the range and at least 200 devices on average. Fetches that meet must move the mean
    latency by under 0.1%.

    Hit ratios count segments, and latency is for a whole file. Correlated draws get no theory when
    truncation times slots exceeds 2,000,000. A placement of your own gets it by setting `presence`,
    and for coded files `segments`, in its `PlacementPlan`, if its caches are drawn independently.
    """

    policy = Static
    result_names = ("theory.hit_ratio.local", "theory.hit_ratio.edge", "theory.latency.mean")
    units = {"theory.latency.mean": "s"}

    @classmethod
    def assumptions(cls, settings: Settings) -> Assumptions:
        yield from super().assumptions(settings)
        yield from infinite_plane(settings)
        groups = settings.devices.groups.values()
        scattered = all(group.share is not None or group.density is not None for group in groups)
        yield "that each group has a share or a density", scattered

    def results(self) -> dict[str, float | None]:
        settings, catalog = self.network.settings, self.network.catalog
        plan, *others = self.network.plans.values()
        if others:
            return self._of_groups()
        # A whole file is a file of one segment.
        held = 1 if len(catalog.reach) == 1 else plan.segments if catalog.coded else None
        alike = catalog.layers == 1 and np.ptp(catalog.sizes) == 0 and catalog.reach.min() == 1
        if plan.presence is None or held is None or not alike:
            return {}
        sources = segment_sources(catalog.chunks, held, settings.mean_neighbours(), plan.presence)
        local, d2d, midhaul = (float(catalog.probabilities @ place) for place in sources)
        results: dict[str, float | None] = {
            "theory.hit_ratio.local": local / (local + d2d + midhaul),
            "theory.hit_ratio.edge": (local + d2d) / (local + d2d + midhaul),
        }
        size = int(catalog.sizes[0, 0])
        relayed = settings.source and self.network.stations and relays_only(settings, size)
        if relayed and isinstance(settings.requests, Poisson):
            latency = float(np.dot(unit_seconds(settings, size), (local, d2d, midhaul)))
            if self._contention(sources.midhaul, size) <= NEGLIGIBLE * latency:
                results["theory.latency.mean"] = latency
        return results

    def _of_groups(self) -> dict[str, float | None]:
        """Each group is a Poisson point process of its own, with its own presence of each file."""
        settings, catalog = self.network.settings, self.network.catalog
        sizes, disc = settings.group_sizes(), math.pi * settings.channel.range**2
        askers, held, in_range = [], [], np.zeros(len(catalog))
        for name, profile in settings.devices.profiles().items():
            if (presence := self.network.plans[name].presence) is None or not whole_files(catalog):
                return {}
            serving = sizes[name] * profile.willingness
            in_range += presence * serving * disc / settings.topology.region().area
            askers.append(sizes[name] * profile.asks)
            held.append(presence)
        if not any(askers):
            return {}
        own = np.average(held, axis=0, weights=askers)
        return {
            "theory.hit_ratio.local": float(catalog.probabilities @ own),
            "theory.hit_ratio.edge": 1
            - float(catalog.probabilities @ ((1 - own) * np.exp(-in_range))),
        }

    def _contention(self, midhaul: Floats, size: int) -> float:
        """Return how far fetches that meet can move the mean latency, to first order in load."""
        settings, requested = self.network.settings, self.network.catalog.probabilities
        source, requests = settings.source, settings.requests
        assert source and isinstance(requests, Poisson)
        rate = requests.network_rate(sum(device.asks for device in self.network.devices))
        fetches, sending = requested * midhaul, size / source.rate
        # A request that finds its unit already on the way saves half a fetch on average.
        error = rate * (fetches @ requested) * (sending + source.delay) ** 2 / 2
        if source.queue:
            # Behind another viewing, each segment waits for at most one of that viewing's.
            load = rate * fetches.sum() * sending
            error += load * fetches.sum() * sending
        return float(error)


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"placement_theory": PlacementTheory}

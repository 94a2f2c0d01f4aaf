import attrs

from d2dsim import Metric, hookimpl
from d2dsim.modules import Settings
from d2dsim.plugins.generators.poisson import Poisson
from d2dsim.plugins.metrics.theory import NEGLIGIBLE, Assumptions, Theory, infinite_plane
from d2dsim.plugins.policies.lru import LRU
from d2dsim.plugins.theory import edge_hit_ratio
from d2dsim.plugins.theory.che import characteristic_time, che_presence
from d2dsim.plugins.theory.files import whole_files
from d2dsim.plugins.theory.timing import unit_seconds

_FEWEST_SLOTS = 10


@attrs.define
class CheApproximation(Theory):
    """Che's approximation of the hit ratios of LRU caches under independent requests.

    It needs files of one size, at least 10 slots, a warm-up in which each device renews its
    cache, and transfers that are short beside the time between a device's requests. The edge
    hit ratio also needs the infinite plane, with no real-time devices.

    The network must be one that `placement_theory` allows, with fewer slots than contents and a
    source with no queue. The warm-up must be two characteristic times at each device, and under
    0.1% of hits may be lost to a content that is still on its way.
    """

    policy = LRU
    result_names = ("theory.hit_ratio.local", "theory.hit_ratio.edge")

    @classmethod
    def assumptions(cls, settings: Settings) -> Assumptions:
        yield from super().assumptions(settings)
        yield "that all devices are in one group", len(settings.devices.profiles()) == 1
        yield "poisson requests", type(settings.requests) is Poisson
        source = settings.source
        yield "a source with no queue, to serve every miss", source is not None and not source.queue

    def results(self) -> dict[str, float | None]:
        settings, catalog = self.network.settings, self.network.catalog
        (profile,) = settings.devices.profiles().values()
        size = int(catalog.sizes[0, 0])
        slots, requested = profile.cache.capacity // size, catalog.probabilities
        asking = len(self.network.devices) * (1 - settings.devices.real_time)
        if not (whole_files(catalog) and asking and slots >= _FEWEST_SLOTS):
            return {}
        assert isinstance(settings.requests, Poisson)
        rate = settings.requests.network_rate(asking) / max(asking, 1)
        held = che_presence(requested, slots)
        local = float(requested @ held)
        # An LRU cache forgets its start once it has been asked for `slots` distinct contents.
        unsettled = 2 * characteristic_time(requested, slots) - rate * self.run.scenario.warmup
        if unsettled > NEGLIGIBLE * rate * self.run.measured_time:
            return {}
        # A request for a content that is still on its way misses, where theory has it hit.
        too_soon = rate * max(unit_seconds(settings, size)) * (requested**2 @ (1 - held))
        if too_soon > NEGLIGIBLE * local:
            return {}
        results: dict[str, float | None] = {"theory.hit_ratio.local": local}
        if all(holds for _, holds in infinite_plane(settings)) and not settings.devices.real_time:
            # Serving a neighbour is no access, so the caches are independent of one another.
            edge = edge_hit_ratio(requested, held, settings.mean_neighbours())
            results["theory.hit_ratio.edge"] = edge
        return results


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"che_approximation": CheApproximation}

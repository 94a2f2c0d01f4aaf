import attrs

from d2dsim import Scenario, hookimpl
from d2dsim.modules import CacheView, Miss, Policy, Unit
from d2dsim.plugins.policies.multi_lru import check_stations, others_covering
from d2dsim.plugins.policies.qlru import QLRU


@attrs.define
class QLRUDelta(QLRU):
    """qLRU-Delta for the hit ratio: refresh only a sole copy, and insert only what nobody has.

    When no node that covers a request holds the unit, each inserts it with probability `q`. As `q`
    falls, the caches come nearer to the best placement, and take longer to. Base stations need the
    strategy `any_station`, and cooperate within a tier. Those that did not serve fetch their copy
    as a prefetch. Among devices only one that gets the unit inserts, and it goes by what its
    neighbours have announced.

    It is after Neglia, Leonardi, Ricardo and Spyropoulos (arXiv 1912.10149), and was not checked
    against that paper's full text.
    """

    signaling = "broadcast"
    works_unheard = True

    def check(self, scenario: Scenario) -> None:
        check_stations(self, scenario)

    def admit(self, cache: CacheView, unit: Unit) -> bool:
        return not cache.neighbours.holders(unit) and super().admit(cache, unit)

    def on_hit(self, cache: CacheView, unit: Unit) -> None:
        if cache.device is not None and not cache.neighbours.holders(unit):
            super().on_hit(cache, unit)

    def on_serve(self, cache: CacheView, unit: Unit, miss: Miss) -> None:
        others = others_covering(cache, miss)
        if miss.mode == "source":
            for station in others:
                if cache.random.random() < self.q:
                    station.prefetch(unit)
        elif cache.device is not None:
            if set(miss.holders) <= {cache.device}:
                super().on_hit(cache, unit)
        elif not any(unit in station.cache.view for station in others):
            super().on_hit(cache, unit)


@hookimpl
def d2dsim_policies() -> dict[str, type[Policy]]:
    return {"qlru_delta": QLRUDelta}

import attrs

from d2dsim import Metric, hookimpl
from d2dsim.plugins.metrics.standard import StandardMetric

_MAP_DEVICES = 5000


@attrs.define
class Census(StandardMetric):
    """The network when the measured time ends: its devices, and the distinct units that they cache.

    It also reports what a placement's search chose, as `placement.*`, and keeps a table `map`
    of the positions in networks of up to 5,000 devices.

    `cached.distinct_units` counts the different units in all devices' caches at `duration`.
    """

    result_names = (
        "network.devices",
        "network.mean_degree",
        "cached.distinct_units",
        "placement.*",
    )
    units = {"x": "m", "y": "m", "range": "m"}

    def start(self) -> None:
        self._final: dict[str, float | None] = {}

    def end_measuring(self) -> None:
        self._final, self._tables = self._count(), self._map()

    def results(self) -> dict[str, float | None]:
        return self._final or self._count()

    def tables(self) -> dict[str, dict[str, list[float] | list[str]]]:
        return self._tables

    def _count(self) -> dict[str, float | None]:
        network = self.network
        held = [unit.id for device in network.devices for unit in device.cache.view]
        results: dict[str, float | None] = {
            "network.devices": len(network.devices),
            "network.mean_degree": network.proximity.mean_degree,
            "cached.distinct_units": len(held) if network.catalog.coded else len(set(held)),
        }
        for group, plan in network.plans.items():
            prefix = "placement" if len(network.plans) == 1 else f"placement.{group}"
            results |= {f"{prefix}.{name}": value for name, value in plan.choices.items()}
        return results

    def _map(self) -> dict[str, dict[str, list[float] | list[str]]]:
        graph, devices = self.network.proximity, self.network.devices
        if len(devices) > _MAP_DEVICES:
            return {}
        points = graph.points + graph.stations
        return {
            "map": {
                "x": [round(point.real, 1) for point in points],
                "y": [round(point.imag, 1) for point in points],
                "group": [device.group for device in devices]
                + ["base station"] * len(graph.stations),
                "range": [graph.range] * len(devices) + graph.coverage,
            }
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"census": Census}

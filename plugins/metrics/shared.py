import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from d2dsim import Metric, hookimpl
from d2dsim.plugins.metrics.standard import D2DMetric
from d2dsim.plugins.notices import warn


@attrs.define
class Shared(D2DMetric):
    """What the policies left in `cache.shared`, but for keys that start with an underscore.

    A number under `KEY` becomes the result `shared.KEY`. A list, a dict or an array becomes the
    table `shared.KEY`, with the columns that pandas would give it.
    """

    result_names = ("shared.*",)

    def results(self) -> dict[str, Any]:
        return {name: value for name, value in self._items() if _is_number(value)}

    def tables(self) -> dict[str, dict[str, Sequence[Any]]]:
        tables = {}
        for name, value in self._items():
            if not _is_number(value) and (columns := _columns(value)) is not None:
                tables[name] = columns
            elif not _is_number(value):
                warn(f"{name} is a {type(value).__name__}, which fits in no table.")
        return tables

    def _items(self) -> Iterator[tuple[str, Any]]:
        shared = self.network.shared
        return ((f"shared.{k}", v) for k, v in shared.items() if not str(k).startswith("_"))


def _is_number(value: Any) -> bool:
    return value is None or isinstance(value, numbers.Real)


def _columns(value: Any) -> dict[str, Sequence[Any]] | None:
    import pandas as pd

    if isinstance(value, Mapping) and not any(map(pd.api.types.is_list_like, value.values())):
        return {"key": list(value), "value": list(value.values())}
    if not isinstance(value, Mapping | list | tuple | np.ndarray | pd.DataFrame):
        return None
    try:
        frame = pd.DataFrame(value)
    except (ValueError, TypeError):
        return None
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names="key")
    lone = list(frame) == [0]
    return {"value" if lone else str(name): frame[name].tolist() for name in frame}


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"shared": Shared}

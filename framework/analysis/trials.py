"""Studies in one folder that differ only in `set`, as the trials of a search do."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from d2dsim.analysis.results import Findings
from d2dsim.analysis.samples import Sample
from d2dsim.errors import InputError
from d2dsim.names import label
from d2dsim.quantities import as_quantity, in_si

Origin = Mapping[str, Any]
_SAME = ("files", "inputs", "classes", "packages")


def are_trials(one: Origin | None, other: Origin | None) -> bool:
    """Return whether a program ran two studies from the same files and code."""
    if not (one and other) or one["command"] or other["command"]:
        return False
    same = all(_text(one[key]) == _text(other[key]) for key in _SAME)
    calls = [_text(origin["arguments"] | {"set": None}) for origin in (one, other)]
    return same and calls[0] == calls[1]


def combined(trials: Mapping[int, tuple[Findings, Origin]]) -> Findings:
    """Return one sweep of all the trials, over their numbers and the keys in which they differ."""
    sets = {study: origin["arguments"]["set"] for study, (_, origin) in trials.items()}
    paths = dict.fromkeys(path for values in sets.values() for path in values)
    varied = [path for path in paths if len({label(s.get(path)) for s in sets.values()}) > 1]
    latest, _ = list(trials.values())[-1]
    varied = [path for path in varied if not any(path in axis for axis in latest.axes)]
    everything: Sequence[Findings] = [results for results, _ in trials.values()]
    notices = [notice for results in everything for notice in results.notices]
    chosen = ["warmup"] if _chose_apart(everything) and "warmup" not in latest.paths else []
    if chosen:
        varied = [path for path in varied if path not in chosen]
        notices.append(
            "`warmup: auto` chose for each trial alone, so their totals cover different spans. "
            "Give `warmup` a time to compare those."
        )
    samples, units = [], dict[str, str]()
    for study, (results, _) in trials.items():
        units |= results.units
        for sample in results.samples:
            values = {path: sets[study].get(path, _resolved(sample, path)) for path in varied}
            values |= {path: _resolved(sample, path) for path in chosen}
            samples.append(_placed(sample, {"study": study} | values, units))
    return attrs.evolve(
        latest,
        units=units,
        missing=sum(results.missing for results in everything),
        axes=[("study", *varied, *chosen), *latest.axes],
        samples=samples,
        points=[sample.point for sample in samples],
        notices=list(dict.fromkeys(notices)),
    )


def _chose_apart(trials: Sequence[Findings]) -> bool:
    """Return whether an automatic warm-up left the trials with different ones."""
    warmups = {_resolved(sample, "warmup") for results in trials for sample in results.samples}
    return len(warmups) > 1 and any(results.design.warmup for results in trials)


def _text(value: Any) -> str:
    return json.dumps(value, default=str, sort_keys=True)


def _resolved(sample: Sample, path: str) -> Any:
    """Return what a point had at a path that its trial did not set."""
    value: Any = sample.runs[0].scenario
    for key in path.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def _placed(sample: Sample, values: Mapping[str, Any], units: dict[str, str]) -> Sample:
    coordinates: dict[str, float | str] = {}
    for path, value in values.items():
        coordinates[path] = value if type(value) in (int, float) else label(value)
        try:
            number, unit = in_si(as_quantity(str(value)))
        except InputError:
            continue
        if unit not in ("", "contents"):
            coordinates[path], units[path] = number, unit
    point = {**values, **sample.point}
    runs = [attrs.evolve(run, point=point) for run in sample.runs]
    return Sample(point, coordinates | sample.coordinates, runs)

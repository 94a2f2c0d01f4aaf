"""Deciding what goes along a figure's x axis, what makes its series, and what makes a new one."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import attrs

from d2dsim.analysis.results import Findings
from d2dsim.analysis.samples import Sample
from d2dsim.errors import InputError, suggest
from d2dsim.names import label
from d2dsim.network import Network
from d2dsim.registry.registry import Registry
from d2dsim.reports.tables import display_unit, short_names

_LINE = 46
"""The characters of an axis label that fit across a figure."""
_MOST_LISTED = 6


@attrs.frozen
class Panel:
    """The points that one figure shows."""

    results: Findings
    x: str | None
    """The numeric path along the x axis, if there is one."""
    series: dict[str, list[Sample]]
    """Points by legend label, in order of x."""
    fixed: str
    """The other swept values, which all these points share."""
    suffix: str
    titles: Mapping[str, str]
    companions: Sequence[str] = ()
    """The paths that were swept together with x, and so change along that axis too."""

    @property
    def samples(self) -> list[Sample]:
        """Every point."""
        return [sample for samples in self.series.values() for sample in samples]

    def title(self, name: str) -> str:
        """Return a metric or path in words."""
        if name in self.titles:
            return self.titles[name]
        if name in (paths := self.results.paths):
            name = short_names(paths)[paths.index(name)]
        words = re.sub(r"[._]", " ", name)
        return words[:1].upper() + words[1:]

    def axis(self, name: str, values: Iterable[float | None]) -> tuple[float, str]:
        """Return the scale for these values of a metric or path, and the label of their axis."""
        scale, unit = display_unit(values, self.results.units.get(name, ""))
        unit = re.sub(r"^/", "1/", re.sub(r"^u", "µ", unit)).replace("^2", "²")
        return scale, f"{self.title(name)} ({unit})" if unit else self.title(name)

    def x_axis(self, positions: Iterable[float]) -> tuple[float, str]:
        """Return the scale and the label of the x axis, which names all that changes along it."""
        scale, title = self.axis(self.x or "", positions)
        if self.x and (unit := coordinate(self.samples[0].coordinates[self.x])[1]):
            scale, title = 1.0, f"{self.title(self.x)} ({unit})"
        lines = (_filled(f"with {clause}") for clause in self._together())
        return scale, "\n".join([title, *lines])

    def place(self, sample: Sample) -> str:
        """Return where a point is in the sweep, apart from its series."""
        paths = [self.x, *self.companions] if self.x else []
        values = [f"{self.title(path)} = {label(sample.point[path])}" for path in paths]
        return _filled(", ".join(filter(None, [*values, self.fixed])))

    def position(self, sample: Sample) -> float:
        """Return a point's x in SI units."""
        return coordinate(sample.coordinates[self.x])[0] if self.x else 0.0

    def caption(self, subject: str) -> str:
        """Return a caption that says where in the sweep the figure is."""
        caption = f"{subject}, at {self.fixed}." if self.fixed else f"{subject}."
        if self.x and self.companions:
            caption += f" {self.title(self.x)} is swept with {' and with '.join(self._together())}."
        return caption

    def _together(self) -> list[str]:
        """Name the companions, each with its values in the order of x."""
        paths = self.results.paths
        steps = {self.position(sample): sample for sample in self.samples}
        clauses = []
        for path in self.companions:
            values = [label(steps[x].point[path]) for x in sorted(steps)]
            if len(values) > _MOST_LISTED:
                values[2:-1] = ["..."]
            clauses.append(f"{short_names(paths)[paths.index(path)]} = {', '.join(values)}")
        return clauses


def make_panels(
    results: Findings, x: str | None = None, titles: Mapping[str, str] | None = None
) -> list[Panel]:
    """Split a sweep into panels.

    Unless `x` says otherwise, the numeric path with the most values goes along x. The first
    other axis, for choice one of names, makes the series, and each further value a panel.
    A path that was swept together with x counts as such an axis if x does not decide its value.
    """
    samples = results.samples
    paths, titles = results.paths, {**_titles(results), **(titles or {})}
    units = {
        path: {coordinate(sample.coordinates[path])[1] for sample in samples} for path in paths
    }
    numeric = [path for path in paths if len(units[path]) == 1 and None not in units[path]]
    if x is None:
        counts = {path: len({s.coordinates[path] for s in samples}) for path in reversed(numeric)}
        x = max((p for p in counts if counts[p] > 1), key=counts.__getitem__, default=None)
    elif x not in numeric:
        raise InputError(f"'{x}' is not a swept number", key="--x", hint=suggest(x, numeric))
    others = [axis for axis in results.axes if x not in axis]
    companions: list[str] = []
    if x:
        (together,) = (axis for axis in results.axes if x in axis)
        varied = [path for path in together if path != x and _count(samples, path) > 1]
        steps = len({sample.coordinates[x] for sample in samples})
        companions = [path for path in varied if _count(samples, path, x) == steps]
        if free := tuple(path for path in varied if path not in companions):
            others.append(free)
    others.sort(key=lambda axis: (len({_label(s, axis) for s in samples}) < 2, axis[0] in numeric))
    by, rest = (others[0] if others else ()), [path for axis in others[1:] for path in axis]
    names = dict(zip(paths, short_names(paths), strict=True))
    groups: dict[str, dict[str, list[Sample]]] = {}
    for sample in samples:
        fixed = ", ".join(f"{names[path]} = {label(sample.point[path])}" for path in rest)
        # A plugin's name speaks for itself, and a number or a `true` does not.
        bare = {p for p in by if p not in numeric and not isinstance(sample.point[p], bool)}
        parts = (f"{names[p]} = " * (p not in bare) + label(sample.point[p]) for p in by)
        name = ", ".join(dict.fromkeys(parts))
        groups.setdefault(fixed, {}).setdefault(name, []).append(sample)
    panels = [
        Panel(
            results,
            x,
            series,
            fixed,
            f"-{number}-{file_stem(fixed)}" if len(groups) > 1 else "",
            titles,
            companions,
        )
        for number, (fixed, series) in enumerate(groups.items(), start=1)
    ]
    for panel in panels:
        for points in panel.series.values():
            points.sort(key=panel.position)
    return panels


def file_stem(name: str) -> str:
    """Return a name as one that any file system, and LaTeX, will take."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", name)[:80]


def coordinate(value: float | str) -> tuple[float, str | None]:
    """Return a coordinate as a number, with any unit that is not SI. A name has None for that."""
    if not isinstance(value, str):
        return float(value), ""
    if match := re.fullmatch(r"(\d*\.?\d+)\s*(?:(%)|contents?)", value):
        return float(match[1]), match[2] or "contents"
    return 0.0, None


def _count(samples: Sequence[Sample], *paths: str) -> int:
    """Return how many different values these paths take together."""
    return len({tuple(sample.coordinates[path] for path in paths) for sample in samples})


def _label(sample: Sample, axis: Sequence[str]) -> str:
    return ", ".join(dict.fromkeys(label(sample.point[path]) for path in axis))


def _titles(results: Findings) -> Mapping[str, str]:
    """Return those of the study's network, if that is installed."""
    network = Registry().classes(Network).get(results.runs[0].scenario["network"], Network)
    assert issubclass(network, Network)
    return network.axis_titles


def _filled(text: str) -> str:
    """Break a label into lines, but never between a number and its unit."""
    tied = re.sub(r"(?<=\d) (?=[^\W\d])", "\N{NO-BREAK SPACE}", text)
    return textwrap.fill(tied, _LINE).replace("\N{NO-BREAK SPACE}", " ")

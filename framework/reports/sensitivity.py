"""The report of a `sample`: which keys move an advantage most, and where it changes sign.

The points of a `sample` are crossed with `sweep`. A key that takes whole numbers gets them, and so
does a variable whose bounds are whole. A value or a sweep that comes later, as with `--set`, takes
the place of a sampled key, and `null` in place of its range takes it out.

The report fits a polynomial to the difference from the baseline, as a share of the mean of the two.
It is of the degree up to 3 that best predicts each point from the others. The table has these
columns:

- `fit` is the share of the variation among the points that the fit predicts. Below 50% nothing more
  is said, and you need more points or replications.
- `share` is the part of the variation that involves this key, alone or with others. It is the total
  Sobol index of the fit.
- `changes sign at` is where the change is 0 along this key, with the others in the middle of their
  ranges. In brackets is the span in which the replications leave the sign unsure, which does not
  include the fit's own error. It is not followed far beyond the points that have a value.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullLocator

from d2dsim.analysis.results import Findings, pair_with_baseline
from d2dsim.analysis.samples import Sample
from d2dsim.analysis.surface import Floats, Surface
from d2dsim.config.sampling import Range
from d2dsim.names import describe_point
from d2dsim.quantities import split_quantity
from d2dsim.reports.panels import file_stem
from d2dsim.reports.style import Picture, legend_above, look, new_axes
from d2dsim.reports.tables import TextTable, short_names

_TRUSTED = 0.5
"""Below this share of the variation, a fit says nothing of keys or of a boundary."""
_MOST_DRAWN = 2
_GRID = 60


@attrs.frozen
class Key(Range):
    """One sampled path. Its values are shown in the unit that its range was written in."""

    name: str

    @property
    def title(self) -> str:
        """The label of its axis."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def places(self, values: Sequence[float]) -> Floats:
        """Return how far along the range some values are, from 0 to 1."""
        scaled = (np.log if self.logarithmic else np.array)([self.low, self.high, *values])
        return np.asarray((scaled[2:] - scaled[0]) / (scaled[1] - scaled[0]))

    def drawn(self, shares: Floats) -> Floats:
        """Return the places that a design gives for uniform draws."""
        return self.places(list(map(self.number, shares.tolist()))) if self.whole else shares

    def shown(self, places: Floats) -> Floats:
        """Return the values at some places."""
        if self.logarithmic:
            return np.asarray(self.low * (self.high / self.low) ** places)
        return self.low + places * (self.high - self.low)


@attrs.frozen
class Advantage:
    """One scheme's relative change from the baseline in one metric, over the sample."""

    scheme: str
    metric: str
    keys: Sequence[Key]
    places: Floats
    changes: Floats
    surface: Surface

    def rows(self) -> Iterator[list[str]]:
        """Yield a row for each key, the one that matters most first."""
        surface, fit = self.surface, f"{self.surface.explained:.0%}"
        if surface.explained < _TRUSTED:
            yield [self.scheme, self.metric, fit, "no key can be told from the noise", "", ""]
            return
        for index, share in self._ranked():
            key = self.keys[index]
            spans = (key.shown(np.array(crossing)) for crossing in surface.crossings(index))
            where = [
                f"{at:.3g} [{low:.3g}, {high:.3g}] {key.unit}".strip() for at, low, high in spans
            ]
            yield [
                self.scheme,
                self.metric,
                fit,
                key.name,
                f"{share:.0%}",
                "; ".join(where) or "nowhere",
            ]

    def pictures(self) -> Iterator[Picture]:
        """Draw the change along the keys that matter most, and its sign over the first two."""
        chief = [index for index, _ in self._ranked()[:_MOST_DRAWN]]
        yield from map(self._along, chief)
        if len(chief) == _MOST_DRAWN:
            yield self._map(*chief)

    def _ranked(self) -> list[tuple[int, float]]:
        shares = self.surface.shares([key.drawn for key in self.keys])
        return sorted(enumerate(shares), key=lambda pair: -pair[1])

    def _along(self, index: int) -> Picture:
        key, line, (figure, axes) = self.keys[index], np.linspace(0, 1, _GRID), new_axes()
        axes.plot(
            key.shown(self.places[:, index]), 100 * self.changes.mean(axis=1), "o", color="#0072b2"
        )
        if self.surface.explained >= _TRUSTED:
            axes.plot(key.shown(line), 100 * self.surface.along({index: line}).mean(axis=1), "k")
        axes.axhline(0, color="#777777", linewidth=0.8)
        axes.set(xlabel=key.title, ylabel=f"{self.metric}: difference (%)", title=self.scheme)
        _scale(axes.xaxis, key)
        caption = "Each point of the sample, and any fit with the other keys in their middle."
        return Picture(self._stem(key.name), caption, figure)

    def _map(self, first: int, second: int) -> Picture:
        across, up, (figure, axes) = self.keys[first], self.keys[second], new_axes(3.0)
        means, handles = self.changes.mean(axis=1), {}
        for style, (name, chosen) in enumerate(
            {"higher": means > 0, "lower": means <= 0}.items(), 1
        ):
            x, y = across.shown(self.places[chosen, first]), up.shown(self.places[chosen, second])
            marks: dict[str, Any] = look(style) | {"linestyle": ""}
            (handles[name],) = axes.plot(x, y, **marks)
        x, y = np.meshgrid(*[np.linspace(0, 1, _GRID)] * 2)
        fitted = self.surface.along({first: x.ravel(), second: y.ravel()}).mean(axis=1)
        if self.surface.explained >= _TRUSTED and fitted.min() < 0 < fitted.max():
            axes.contour(across.shown(x), up.shown(y), fitted.reshape(x.shape), [0], colors="k")
        axes.set(xlabel=across.title, ylabel=up.title, title=f"{self.metric}, {self.scheme}")
        _scale(axes.xaxis, across)
        _scale(axes.yaxis, up)
        legend_above(figure, handles)
        caption = "Where it is higher or lower than the baseline's. A line is where the fit is 0."
        return Picture(self._stem("sign"), caption, figure)

    def _stem(self, subject: str) -> str:
        return "-".join(map(file_stem, (self.metric, subject, self.scheme)))


def advantages(results: Findings, baseline: str, metrics: Sequence[str]) -> list[Advantage]:
    """Fit each scheme's change in each metric. One that is 0 everywhere is left out."""
    paths = list(results.design.sampled)
    names = zip(results.design.sampled.values(), short_names(paths), strict=True)
    keys = [Key(**fields, name=name) for fields, name in names]
    schemes: dict[str, list[tuple[Sample, Sample]]] = {}
    for sample, base in pair_with_baseline(results, baseline):
        scheme = describe_point({p: v for p, v in sample.point.items() if p not in paths})
        schemes.setdefault(scheme, []).append((sample, base))
    found = []
    for (scheme, pairs), metric in ((each, m) for each in schemes.items() for m in metrics):
        rows = [(sample, _changes(sample, base, metric)) for sample, base in pairs]
        most = max(len(row) for _, row in rows)
        rows = [(sample, row) for sample, row in rows if len(row) == most]
        if len(rows) > len(keys) + 2 and any(any(row) for _, row in rows):
            at = [
                key.places([split_quantity(str(sample.point[path]))[0] for sample, _ in rows])
                for key, path in zip(keys, paths, strict=True)
            ]
            places, changes = np.column_stack(at), np.array([row for _, row in rows])
            found.append(Advantage(scheme, metric, keys, places, changes, Surface(places, changes)))
    return found


def sensitivity_table(found: Sequence[Advantage], baseline: str) -> TextTable:
    """Return which keys move each advantage, and where it changes sign."""
    caption = (
        f"From a polynomial that is fitted to the difference from {baseline}, as a share of the "
        "mean of the two. The fit is how much of the variation it predicts for a point that is "
        "left out. A key's share includes what it does with others. A sign is followed with the "
        "other keys in their middle. The span is where the replications leave it unsure."
    )
    names = ["scheme", "metric", "fit", "key", "share", "changes sign at"]
    rows = [row for advantage in found for row in advantage.rows()]
    return TextTable(caption, names, [""] * len(names), rows, 4)


def _changes(sample: Sample, base: Sample, metric: str) -> list[float]:
    """Return each replication's difference, as a share of the mean of the two sides.

    A share of the baseline alone would have no bound where that is near 0, and spoil the fit.
    """
    theirs: Mapping[int, float | None] = {r.replication: r.metrics.get(metric) for r in base.runs}
    pairs = [(run.metrics.get(metric), theirs.get(run.replication)) for run in sample.runs]
    level = sum(abs(side.estimate(metric).mean or 0) for side in (sample, base)) / 2
    return [(a - b) / level for a, b in pairs if level and a is not None and b is not None]


def _scale(axis: Any, key: Key) -> None:
    if key.logarithmic:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        axis.set_minor_locator(NullLocator())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FormatStrFormatter("%g"))

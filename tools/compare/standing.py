"""How a scheme stands among its rivals in one setting."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from d2dsim.analysis import Difference, Sample, drifts_in
from d2dsim.reports import Picture, legend_above, look, new_axes

HEADER = ["case", "scheme", "measure", "rank", "best rival", "change", "", "completion", "settled"]


@attrs.frozen
class Standing:
    """A scheme against the rival whose mean is the best, paired by replication."""

    case: str
    scheme: str
    metric: str
    sign: int
    """1 if more of the metric is better, and otherwise -1."""
    rank: int
    among: int
    rival: str
    change: Difference
    completion: Difference
    unsettled: Sequence[str]
    """Which of the two still drift."""

    @classmethod
    def of(cls, case: str, name: str, ours: Sample, rivals: Mapping[str, Sample]) -> "Standing":
        """Compare a scheme's runs with those of the rivals, which the setting's measure orders."""
        metric, sign = _measure(next(iter(rivals.values())).runs[0].scenario)

        def merit(sample: Sample) -> float:
            mean = sample.estimate(metric).mean
            return float("-inf") if mean is None else sign * mean

        best = max(rivals, key=lambda rival: merit(rivals[rival]))
        pair = {name: ours, best: rivals[best]}
        return cls(
            case,
            name,
            metric,
            sign,
            1 + sum(merit(rival) > merit(ours) for rival in rivals.values()),
            1 + len(rivals),
            best,
            ours.against(rivals[best], metric),
            ours.against(rivals[best], "completion"),
            [each for each, sample in pair.items() if drifts_in([sample])],
        )

    @property
    def verdict(self) -> str:
        """`better`, `worse`, or what `Difference` says where neither can be told."""
        better, worse = ("higher", "lower")[:: self.sign]
        return {better: "better", worse: "worse"}.get(self.change.verdict, self.change.verdict)

    def document(self) -> dict[str, Any]:
        """Return it as `--json` prints it."""
        low, high = self.change.relative_interval or (None, None)
        names = ("case", "scheme", "metric", "rank", "among", "rival", "verdict", "unsettled")
        return {name: getattr(self, name) for name in names} | {
            "change": self.change.relative,
            "low": low,
            "high": high,
            "completion_change": self.completion.estimate.mean,
        }

    def row(self) -> list[str]:
        """Return its cells under `HEADER`."""
        relative, interval = self.change.relative, self.change.relative_interval
        change = "-" if relative is None else f"{relative:+.1%}"
        change += " [{:+.1%}, {:+.1%}]".format(*interval) if interval else ""
        return [
            self.case,
            self.scheme,
            self.metric,
            f"{self.rank} of {self.among}",
            self.rival,
            change,
            self.verdict,
            f"{self.completion.estimate.mean or 0:+.3f}",
            f"not {', '.join(self.unsettled)}" if self.unsettled else "yes",
        ]


def _measure(setting: Mapping[str, Any]) -> tuple[str, int]:
    """Return what caching is for in a setting, and the sign of an improvement."""
    if not setting["source"]:
        return "goodput", 1
    return ("energy_per_bit" if setting["channel"]["access"] == "block" else "latency.mean"), -1


def picture(standings: Sequence[Standing]) -> Picture:
    """Draw each scheme's gain on the best rival, in a row for each setting."""
    cases = list(dict.fromkeys(each.case for each in standings))
    schemes = list(dict.fromkeys(each.scheme for each in standings))
    figure, axes = new_axes(0.9 + 0.16 * len(cases) * (1 + len(schemes)))
    handles = {}
    for each in (each for each in standings if each.change.relative is not None):
        index, gain = schemes.index(each.scheme), 100 * each.sign * (each.change.relative or 0)
        row = cases.index(each.case) + 0.6 * ((index + 0.5) / len(schemes) - 0.5)
        style: dict[str, Any] = look(index) | {"linestyle": ""}
        if interval := each.change.relative_interval:
            axes.plot([100 * each.sign * end for end in interval], [row, row], color=style["color"])
        (handles[each.scheme],) = axes.plot([], [], **style)
        axes.plot([gain], [row], **style, markerfacecolor="white" if each.unsettled else None)
    axes.axvline(0, color="#777777", linewidth=0.8)
    axes.set_yticks(range(len(cases)), cases)
    axes.set(ylim=(len(cases) - 0.5, -0.5), xlabel="Gain on the best rival (%)")
    legend_above(figure, handles)
    caption = "The gain in each setting's own measure. An open mark has not settled."
    return Picture("compare", caption, figure)

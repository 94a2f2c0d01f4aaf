import math

import attrs
import numpy as np
import pytest

import d2dsim
from d2dsim import D2DSimWarning, InputError, Module
from d2dsim.config.plan import make_plan
from d2dsim.reports.export import Selection, export
from d2dsim.reports.panels import make_panels
from d2dsim.reports.table_figures import table_pictures
from d2dsim.studies.recorded import Histogram

BASE = {
    "duration": "60 s",
    "warmup": "10 s",
    "horizon": "finite",
    "topology": {"type": "fixed", "count": 12, "radius": "80 m"},
    "catalog": {"contents": 15},
    "requests": {"rate": "2 /s"},
    "base_station": {},
    "source": {},
}
WAIT = {"signal": "ViewingEnded", "value": "latency"}
HITS = {"signal": "ViewingEnded", "value": "edge_hit_ratio", "weight": "wanted"}


@attrs.frozen
class Tick:
    number: int
    parity: str


class Clock(Module):
    def initialize(self):
        for number in range(100):
            self.set_timer(number + 0.5, self.emit, Tick(number, "odd" if number % 2 else "even"))


@pytest.fixture(scope="module")
def results():
    record = {"wait": WAIT | {"keep": "values"}, "hits": HITS | {"by": "request.content"}}
    extra = {"record": record, "repeat": 3, "metrics": ["time_series"]}
    return d2dsim.run(BASE | extra | {"events": [{"at": "30 s", "leave": "device[0]"}]}, jobs=1)


def test_percentiles_are_within_half_a_percent_in_bounded_memory():
    values, histogram = np.random.default_rng(1).standard_cauchy(50_000) + 3, Histogram()
    for value in values.tolist():
        histogram.add(value, 1)
    for share in (0.01, 0.5, 0.95):
        exact = np.quantile(values, share, method="inverted_cdf")
        assert histogram.percentile(share) == pytest.approx(exact, rel=0.005)
    assert len(histogram.bins()) < 4000


def test_a_users_signal_over_the_measured_time():
    record = {"tick": {"signal": "Tick", "value": "number", "by": "parity"}}
    live = d2dsim.start(BASE | {"modules": {"clock": Clock}, "record": record})
    found = live.finish()
    summary = [found[f"tick.{part}"] for part in ("count", "sum", "mean", "p50", "p95")]
    assert summary == [50, sum(range(10, 60)), 34.5, 34, 57]
    table = live.tables()["tick"]
    assert (table["parity"], table["count"], table["mean"]) == (["even", "odd"], [25, 25], [34, 35])


def test_recordings_agree_with_the_standard_metrics(results):
    assert results.units["wait.p95"] == "s"
    for run in results.runs:
        assert run.metrics["wait.mean"] == pytest.approx(run.metrics["latency.mean"])
        assert run.metrics["hits.mean"] == pytest.approx(run.metrics["hit_ratio.edge"])
        assert sum(run.tables["hits"]["count"]) == run.metrics["requests.wanted_units"]
        assert math.fsum(run.tables["wait.values"]["value"]) == pytest.approx(
            run.metrics["wait.sum"]
        )


def test_summaries_of_tables_are_means_over_the_replications(results):
    values = [np.array(run.tables["wait.values"]["value"]) for run in results.runs]
    cdf = results.table("wait.histogram", summary=True)
    exact = [np.mean([(each <= x * (1 + 1e-9)).mean() for each in values]) for x in cdf["value"]]
    assert list(cdf["mean"]) == pytest.approx(exact, abs=0.02)
    series = results.table("series", summary=True).query("metric == 'goodput'")
    assert list(series["mean"]) == pytest.approx(
        list(results.table("series").groupby("time")["goodput"].mean())
    )
    counts = results.table("hits", summary=True).query("metric == 'count'")
    assert counts["mean"].sum() == pytest.approx(results.to_dataframe()["hits.count"].mean())
    csv = export(results, "csv", Selection(summary=True, table="series"))
    assert csv.startswith(b"time,metric,unit,mean,low,high,runs")
    with pytest.raises(InputError, match="cannot be matched"):
        results.table("wait.values", summary=True)


def test_the_report_draws_them_and_marks_events(results):
    captions = {each.name: each.caption for each in table_pictures(make_panels(results)[0])}
    assert {"wait-cdf", "hits-by"} < captions.keys()
    assert "(1) at 30 s, device[0] leaves" in captions["series-goodput"]


def test_a_figure_of_a_thinned_sweep_shows_only_points_that_ran():
    sweep = {"devices.cache.policy": ["lru", "lfu"], "devices.cache.capacity": ["1%", "2%"]}
    where = "${devices.cache.policy == 'lru' or devices.cache.capacity < 2%}"
    extra = {"record": {"wait": WAIT | {"keep": "histogram"}}, "where": where, "duration": "20 s"}
    (panel,) = make_panels(d2dsim.run(BASE | extra, sweep=sweep, jobs=1))
    (axes,) = next(table_pictures(panel)).figure.axes
    assert (axes.get_title()[-2:], len(axes.lines)) == ("1%", 2)


@pytest.mark.parametrize(
    ("record", "problem"),
    [
        ({"w": WAIT | {"signal": "ViewingEnd"}}, r"record.w.signal: unknown.*\n.*'ViewingEnded'"),
        ({"w": WAIT | {"value": "latncy"}}, r"record.w.value: .*no attribute.*\n.*'latency'"),
        ({"w": WAIT | {"by": "request.contnt"}}, r"a Request has no attribute 'contnt'"),
        ({"w": WAIT | {"by": "__class__"}}, r"cannot be an attribute"),
        ({"w": {"signal": "Delivery", "value": "mode"}}, r"not a number"),
        ({"w": WAIT | {"unit": "ms"}}, r"not an SI unit"),
        ({"latency": WAIT}, r"cannot be a recording's name"),
        ({"parameters": WAIT}, r"cannot be a recording's name"),
    ],
)
def test_what_is_refused_before_the_run(record, problem):
    with pytest.raises(InputError, match=problem):
        make_plan(BASE | {"record": record})


def test_a_signal_that_never_comes_and_a_breakdown_without_end():
    record = {"tick": {"signal": "Tick"}}
    with pytest.warns(D2DSimWarning, match="No Tick was emitted"):
        d2dsim.start(
            BASE | {"modules": {"c": Clock}, "counts": {"c": 0}, "record": record}
        ).finish()
    with pytest.raises(InputError, match=r"limits.rows"):
        d2dsim.start(
            BASE | {"record": {"w": WAIT | {"by": "began"}}, "limits": {"rows": 9}}
        ).finish()

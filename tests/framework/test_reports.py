import csv
import fnmatch
import io
import itertools
import json
import re

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import d2dsim
from d2dsim import InputError, Metric
from d2dsim.analysis.results import find_baseline
from d2dsim.analysis.statistics import Difference, Estimate
from d2dsim.config.plan import make_plan
from d2dsim.reports.figures import metric_picture
from d2dsim.reports.panels import make_panels
from d2dsim.reports.parameters import parameter_table
from d2dsim.reports.style import styled
from d2dsim.reports.tables import comparison_table, summary_table
from d2dsim.tools.report.figures import pictures, result_picture
from support import SMALL, allowing, metrics, run

POLICY, CAPACITY = "devices.cache.policy", "devices.cache.capacity"
HOSTILE = "=1+1 <script>alert(1)</script> $x_1$ 100% & {{ 7*7 }} \\input{x}"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    scenario = SMALL | {
        "description": HOSTILE,
        "repeat": 4,
        "metrics": ["time_series", "per_device"],
        "devices": {"groups": {"=<script>$a": {"share": 0.2}}},
        "sweep": {CAPACITY: ["0.1 Gbit", "50 Mbit"], POLICY: ["lru", "coopd"]},
    }
    run(scenario, out=folder)
    return folder


def test_intervals_and_paired_differences_match_scipy(out):
    results = d2dsim.load(out)
    frame = results.to_dataframe()
    lru, coopd = (
        frame[(frame[POLICY] == policy) & (frame[CAPACITY] == 1e8)]["energy.total"].to_numpy()
        for policy in ("lru", "coopd")
    )
    mean = results.summary(["energy.total"]).iloc[0]
    assert (mean.low, mean.high) == pytest.approx(stats.ttest_1samp(lru, 0).confidence_interval())
    difference = results.compare("LRU", ["energy.total"]).iloc[0]
    expected = stats.ttest_rel(coopd, lru).confidence_interval()
    assert (difference.low, difference.high) == pytest.approx(expected)
    assert difference.relative == pytest.approx(coopd.mean() / lru.mean() - 1)
    with pytest.raises(InputError, match="Did you mean 'coopd'"):
        results.compare("coop")


@pytest.mark.parametrize(
    ("pairs", "verdict"),
    [
        ([(11, 10), (101.1, 100), (1001.2, 1000)], "higher"),
        ([(9, 10), (98.9, 100), (None, 5), (998.8, 1000)], "lower"),
        ([(11, 10), (99, 100), (1001, 1000)], "within noise"),
        ([(1, 1), (2, 2)], "identical"),
        ([(5, 1)], "too few runs"),
    ],
)
def test_a_difference_is_put_in_plain_words(pairs, verdict):
    assert Difference.of(pairs).verdict == verdict


def test_one_value_has_no_interval_and_none_has_no_mean():
    assert Estimate.of([3, None]) == Estimate(3, None, 1)
    assert Estimate.of([None]) == Estimate(None, None, 0)


def test_every_format_holds_the_same_numbers(cli, out):
    goodput = list(d2dsim.load(out).to_dataframe()["goodput"])
    rows = list(csv.DictReader(io.StringIO(cli("export", out, "--format", "csv").stdout)))
    assert [float(row["goodput"]) for row in rows] == goodput
    documents = json.loads(cli("export", out, "--format", "json").stdout)
    assert [document["metrics"]["goodput"] for document in documents] == goodput
    cli("export", out, "--format", "parquet", "-o", "r.parquet")
    assert list(pd.read_parquet("r.parquet")["goodput"]) == goodput
    summary = json.loads(
        cli("export", out, "--format=json", "--summary", "--metric=goodput").stdout
    )
    assert summary[0]["mean"] == pytest.approx(sum(goodput[:4]) / 4)
    latex = cli("export", out, "--format", "latex", "--metric", "goodput").stdout
    assert f"0.1 Gbit & lru & {summary[0]['mean'] / 1e6:.1f} $\\pm$" in latex


def test_text_stays_text_in_a_spreadsheet_and_in_latex(cli, out):
    rows = list(csv.DictReader(io.StringIO(cli("export", out, "--table", "devices").stdout)))
    assert {row["description"] for row in rows} == {"'" + HOSTILE}
    assert {row["group"] for row in rows} == {"default", "'=<script>$a"}
    latex = cli("export", out, "--format", "latex").stdout
    assert r"\$x\_1\$ 100\% \& \{\{ 7{*}7 \}\} \textbackslash{}input\{x\}" in latex


def test_a_row_that_lost_runs_says_how_many_it_rests_on(out):
    results = d2dsim.load(out)
    first, *others = results.samples
    results = attrs.evolve(results, samples=[attrs.evolve(first, runs=first.runs[1:]), *others])
    means = summary_table(results, ["goodput"]).rows
    assert ["(n=3)" in row[-1] for row in means] == [True, False, False, False]
    changes = comparison_table(results, "coopd", ["goodput"]).rows
    assert ["(n=3)" in row[-1] for row in changes] == [True, False]


def test_a_point_with_no_baseline_beside_it_is_pointed_out(out):
    results = d2dsim.load(out)
    results = attrs.evolve(results, samples=results.samples[1:])
    with pytest.warns(d2dsim.D2DSimWarning, match=r"is a match for .*0\.1 Gbit.*coopd"):
        assert len(comparison_table(results, "lru", ["goodput"]).rows) == 1


def test_the_report_is_one_offline_page_beside_its_figures(cli, out):
    cli("report", out, "--metric", "goodput")
    page = (out / "report" / "report.html").read_text()
    assert "<script" not in page
    assert "=1+1 &lt;script&gt;alert(1)&lt;/script&gt; $x_1$ 100% &amp; {{ 7*7 }}" in page
    assert set(re.findall(r'(?:src|href)="([^,"]*)', page)) == {"data:image/png;base64"}
    for name in ("goodput", "energy-by-mode", "goodput-against-energy", "map", "series-power"):
        assert (out / "report" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (out / "report" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_figure_shows_the_means_in_its_units(out):
    results = d2dsim.load(out)
    (panel,) = make_panels(results)
    (axes,) = metric_picture(panel, "goodput").figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == (
        "Device cache capacity (Mbit)",
        "Goodput (Mbit/s)",
    )
    means = results.to_dataframe().groupby([POLICY, CAPACITY])["goodput"].mean() / 1e6
    lru, coopd = (container.lines[0] for container in axes.containers)
    assert list(lru.get_xdata()) == [50, 100]
    assert list(coopd.get_ydata()) == pytest.approx(list(means["coopd"]))
    assert lru.get_marker() != coopd.get_marker()


def swept(sweep):
    scenario = SMALL | {"duration": "10 s", "metrics": ["time_series"], "sweep": sweep}
    (panel,) = make_panels(run(scenario))
    return panel


def test_figures_name_what_was_swept_together_with_x():
    steps = [["50 Mbit", "90 m", 3], ["200 Mbit", "30 m", 3]]
    panel = swept({f"{CAPACITY}, channel.range, channel.frequencies": steps})
    drawn = {picture.name: picture for picture in pictures([panel], ["goodput"])}
    words = "with capacity = 200 Mbit, 50 Mbit"
    assert drawn["goodput"].figure.axes[0].get_xlabel() == f"D2D range (m)\n{words}"
    assert words in drawn["energy-by-mode"].figure.axes[0].child_axes[0].get_xlabel()
    title = drawn["series-goodput"].figure.axes[0].get_title()
    assert title == "D2D range = 90 m, Device cache capacity =\n50 Mbit"
    assert [name for name, picture in drawn.items() if words not in picture.caption] == ["map"]


def test_what_x_does_not_decide_makes_series_and_each_number_in_a_legend_is_named():
    steps = [[reach, policy] for reach in ("30 m", "90 m") for policy in ("lru", "fifo")]
    panel = swept({f"channel.range, {POLICY}": steps})
    lines = {name: list(map(panel.position, line)) for name, line in panel.series.items()}
    assert lines == {"lru": [30, 90], "fifo": [30, 90]}
    pairs = {"channel.frequencies, catalog.contents": [[2, 2], [3, 9]]}
    panel = swept({"channel.range": ["30 m", "60 m", "90 m"], **pairs})
    assert list(panel.series) == ["frequencies = 2, contents = 2", "frequencies = 3, contents = 9"]


def test_theory_is_a_line_under_the_simulated_points():
    changes = {"repeat": 2, "duration": "20 s", "devices.cache.placement": "uniform"}
    results = run("placement", set=changes, sweep={"channel.range": ["10 m", "15 m"]})
    (axes,) = metric_picture(make_panels(results)[0], "hit_ratio.edge").figure.axes
    theory = results.summary(["theory.hit_ratio.edge"])["mean"]
    assert list(axes.lines[0].get_ydata()) == pytest.approx(list(theory))
    assert axes.containers[0].lines[0].get_linestyle() == "None"


def test_a_misspelt_metric_is_refused_before_any_run(cli, folder):
    (folder / "s.yaml").write_text(json.dumps(SMALL))
    result = cli("run", "s.yaml", "--metric", "godput", "--out", "out", expect=2)
    assert "Did you mean 'goodput'" in result.stderr
    assert not (folder / "out").exists()
    for pattern in ("signaling.bits.lock_down", "sig*.lock_down", "energy.*", "*.mean"):
        cli("run", "s.yaml", "--metric", pattern, "--out", "out")


def test_a_metric_that_declares_no_names_costs_no_results(cli, folder):
    cli("new", "metric", "startup")
    (folder / "s.yaml").write_text(json.dumps(SMALL | {"metrics": ["startup"]}))
    result = cli("run", "s.yaml", "--plugin", "startup.py", "--metric", "godput", expect=2)
    assert "Mbit/s" in result.stdout
    assert result.stderr.startswith("Warning: Unless it is one of your own")


def test_the_built_in_metrics_declare_what_they_report():
    extras = ["per_device", "view_accuracy", "policy_time", "time_series"]
    static = {"repeat": 1, "duration": "1 s", "devices.cache.placement": "dps", "metrics": extras}
    for name, changes in {"segments": static, "queue": {"repeat": 1, "duration": "2000 s"}}.items():
        declared = [
            n for m in make_plan(name, changes).points[0].scenario.metrics for n in m.result_names
        ]
        assert "*" not in declared
        for result in metrics(name, set=changes):
            assert any(fnmatch.fnmatch(result, pattern) for pattern in declared), result


@pytest.mark.parametrize("count", [3, 10])
@pytest.mark.parametrize("ratio", [0.1, 1.0, 3.0])
def test_the_interval_of_a_percent_change_covers_the_truth(count, ratio):
    random, trials, covered = np.random.default_rng(count), 600, 0
    for _ in range(trials):
        luck, mine, theirs = random.standard_normal((3, count))
        bases, values = 100 + 8 * luck + 8 * theirs, ratio * (100 + 8 * luck + 4 * mine)
        interval = Difference.of(
            zip(values.tolist(), bases.tolist(), strict=True)
        ).relative_interval
        covered += interval is None or interval[0] <= ratio - 1 <= interval[1]
    assert covered / trials == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / trials) ** 0.5)


def test_the_ends_of_that_interval_are_where_the_t_test_just_rejects():
    values, bases = np.array([3.0, 2.2, 4.1, 3.3]), np.array([30.0, 41, 35, 28])
    for sign in (1, -1):
        change = Difference.of(zip(sign * values, sign * bases, strict=True))
        for end in change.relative_interval:
            assert stats.ttest_rel(values, (1 + sign * end) * bases).pvalue == pytest.approx(0.05)
    assert Difference.of([(1, 1), (2, 9)]).relative_interval is None


@allowing("still under way")
def test_linked_paths_that_name_the_same_points_are_one_baseline():
    both = f"{POLICY}, base_station.cache.policy"
    cell = SMALL | {"base_station": {}, "source": {}, "duration": "20 s", "repeat": 2}
    results = run(cell, sweep={both: [["lru", "lru"], ["fifo", "fifo"]]})
    assert list(results.compare("lru", ["goodput"])[POLICY]) == ["fifo"]
    with pytest.raises(InputError, match="several swept values"):
        run(cell, sweep={both: [["lru", "fifo"], ["fifo", "lru"]]}).compare("lru")


def test_latency_is_drawn_with_the_share_completed_and_no_labels_collide():
    results = run(SMALL | {"repeat": 3}, sweep={POLICY: ["lru", "cppc", "coopd"]})
    (panel,) = make_panels(results)
    with styled():
        for metric in results._headline:
            figure = result_picture(panel, metric).figure
            figure.draw_without_rendering()
            for axes in figure.axes:
                boxes = [text.get_window_extent() for text in axes.get_xticklabels()]
                assert all(a.x1 + 2 < b.x0 for a, b in itertools.pairwise(boxes)), metric
        labels = [axes.get_xlabel() for axes in result_picture(panel, "latency.mean").figure.axes]
    assert labels == ["Mean latency (s)", "Share completed"]


def test_a_mean_of_fewer_replications_says_so():
    results = run(SMALL | {"repeat": 6, "requests": {"rate": "0.02 /s"}})
    known = results.to_dataframe()["latency.mean"].count()
    assert 0 < known < 6
    assert summary_table(results, ["latency.mean"]).rows[0][0].endswith(f"(n={known})")


@allowing("changed no result")
def test_long_labels_leave_room_for_the_plot_and_a_truth_value_names_its_key():
    short = SMALL | {"duration": "5 s", "overtime": "100 s", "base_station": {}, "source": {}}
    links = [None, {"rate": "1 Gbit/s", "delay": "2 ms", "energy": "1 nJ/bit", "queue": True}]
    figure = run(short, sweep={"base_station.links": links}).plot("goodput")
    figure.draw_without_rendering()
    assert figure.axes[0].get_position().width > 0.45

    (axes,) = run(short, sweep={"channel.half_duplex": [True, False]}).plot("goodput").axes
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels == ["half_duplex = true", "half_duplex = false"]


def test_a_change_from_nothing_has_its_unit(cli, folder):
    (folder / "s.yaml").write_text(json.dumps(SMALL | {"horizon": "finite"}))
    sweep = ["--sweep", "devices.signaling=none,broadcast", "--baseline", "none", "-j1"]
    paid = ["--set", "channel.control.transmit_energy=1 uJ/bit", "--metric", "energy.signaling"]
    assert re.search(r"broadcast +\+0\.\d+ J", cli("run", "s.yaml", *sweep, *paid).stdout)


@pytest.mark.parametrize(
    ("baseline", "found"),
    [
        ("100 mW", "20 dBm"),
        ("POWER=-10dBm", "-10 dBm"),
        (-1, "-1"),
        ("250 kB", "2 Mb"),
        ("10 dBm", None),
        ("1", None),
        ("2 MB", None),
    ],
)
def test_a_baseline_that_is_a_quantity_goes_by_its_value(baseline, found):
    points = [{"power": "-10 dBm", "n": -1}, {"power": "20 dBm", "size": "2 Mb"}]
    if found:
        assert find_baseline(points, baseline)[1] == found
    else:
        with pytest.raises(InputError, match="not a swept value"):
            find_baseline(points, baseline)


class Odd(Metric):
    units = {"e.*": "J", "e.time": "s"}

    def results(self):
        return {"e.time": 1, "e.all": float("inf")}

    def tables(self):
        return {"own": {"replication": [7]}}


def test_a_metrics_names_and_values_are_not_mistaken_in_silence():
    with pytest.warns(d2dsim.D2DSimWarning, match="an infinite 'e.all'"):
        results = run({"network": "custom", "metrics": [Odd]})
    assert (results.units["e.time"], results.units["e.all"]) == ("s", "J")
    assert results.table("own").to_dict("records") == [{"replication": 0, "own.replication": 7}]


@allowing("With no source")
def test_the_parameters_leave_out_what_a_generator_decides():
    def catalog_rows(requests):
        scenario = SMALL | {"duration": "1 s", "catalog": "flat_files", "requests": requests}
        names = [row[0] for row in parameter_table(run(scenario)).rows]
        return {name.split(".")[1] for name in names if name.startswith("catalog.")}

    assert catalog_rows("poisson") - catalog_rows("shot_noise") == {
        "contents",
        "popularity",
        "shift",
    }

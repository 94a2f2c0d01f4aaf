"""`d2dsim reproduce`: the rules on made-up numbers, the claims as data, and the command."""

import functools
import json
import re

import attrs
import pytest

import d2dsim
from d2dsim.analysis.statistics import Estimate
from d2dsim.tools.reproduce import calibration, catalogue, figures, verdicts
from d2dsim.tools.reproduce.calibration import CALIBRATION_SEED
from d2dsim.tools.reproduce.catalogue import PAPERS
from d2dsim.tools.reproduce.claims import Change, Level, Likeness, Ordering, Trend
from d2dsim.tools.reproduce.grid import Grid, cell_of
from d2dsim.tools.reproduce.reproduction import reproduce
from d2dsim.tools.reproduce.runner import Runner
from d2dsim.tools.reproduce.verdicts import Verdict
from d2dsim.tools.reproduce.wording import NOUNS
from support import ROOT, run

YES, SIZE, MAYBE, NO = Verdict
load_papers = functools.cache(catalogue.load_papers)
read_yaml = functools.cache(catalogue.read_yaml)


@pytest.fixture(autouse=True)
def papers_read_once(monkeypatch):
    monkeypatch.setattr(catalogue, "read_yaml", read_yaml)


def around(mean, half_width):
    return Estimate(mean, half_width, 10)


@pytest.mark.parametrize(
    ("overall", "points", "verdict"),
    [
        ((5, 1), [(6, 1), (4, 1)], YES),
        ((5, 1), [(9, 1), (1, 2)], YES),
        ((4, 1), [(9, 1), (-1, 2)], MAYBE),
        ((1, 2), [(1, 2), (1, 2)], MAYBE),
        ((3, 1), [(9, 1), (-3, 2)], NO),
        ((-2, 1), [(-2, 3), (-2, 3)], NO),
        ((2, 0), [(4, 0), (0, 0)], NO),
        ((5, None), [(5, None)], MAYBE),
    ],
)
def test_the_rule_for_an_ordering(overall, points, verdict):
    assert verdicts.ordering(around(*overall), [around(*point) for point in points]) is verdict


@pytest.mark.parametrize(
    ("overall", "steps", "verdict"),
    [
        ((5, 1), [(6, 1), (-1, 2)], YES),
        ((5, 0), [(5, 0), (0, 0)], YES),
        ((1, 2), [(1, 2)], MAYBE),
        ((5, 1), [(8, 1), (-3, 2)], NO),
        ((-2, 1), [(-1, 2), (-1, 2)], NO),
        ((0, 0), [(0, 0)], NO),
    ],
)
def test_the_rule_for_a_trend(overall, steps, verdict):
    assert verdicts.trend(around(*overall), [around(*step) for step in steps]) is verdict


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("mean", "half_width", "verdict"),
    [(2, 2, YES), (0, 0, YES), (0, 6, MAYBE), (6, 2, MAYBE), (8, 2, NO), (0, None, MAYBE)],
)
def test_the_rule_for_a_likeness(sign, mean, half_width, verdict):
    assert verdicts.likeness(around(sign * mean, half_width), margin=5) is verdict


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("mean", "half_width", "as_change", "as_level"),
    [
        (114, 5, YES, YES),
        (86, 5, YES, YES),
        (116, 5, MAYBE, MAYBE),
        (84, 5, MAYBE, MAYBE),
        (121, 5, SIZE, NO),
        (79, 5, SIZE, NO),
        (100, 101, MAYBE, MAYBE),
        (10, 20, MAYBE, NO),
        (-10, 5, NO, NO),
        (100, None, MAYBE, MAYBE),
        (None, None, MAYBE, MAYBE),
    ],
)
def test_the_rules_for_a_stated_figure(sign, mean, half_width, as_change, as_level):
    ours = around(mean and sign * mean, half_width)
    assert verdicts.change(ours, sign * 100) is as_change
    assert verdicts.level(ours, sign * 100) is as_level


def made_up(**series):
    """Three replications that differ more than most series do, so only pairing tells."""
    runs = {
        (name, str(x)): [{"goodput": value * luck} for luck in (0.875, 1, 1.125)]
        for name, values in series.items()
        for x, value in enumerate(values, start=1)
    }
    return Grid(runs, {"goodput": "bit/s"})


GRID = made_up(A=[100, 200, 400], B=[110, 240, 520], C=[90, 250, 240], D=[102, 198, 400])


@pytest.mark.parametrize(
    ("kind", "fields", "verdict", "ours"),
    [
        (Ordering, {"of": "B", "than": "A", "side": "higher"}, YES, "+20.0%"),
        (Ordering, {"of": "B", "than": "A", "side": "lower"}, NO, "+30.0% (at 3)"),
        (Ordering, {"of": "B", "than": "AC", "side": "higher"}, NO, "-4.0% (against C at 2)"),
        (Ordering, {"of": "C", "than": "A", "side": "lower", "at": "13"}, YES, "-25.0%"),
        (Trend, {"of": "AB", "way": "rises"}, YES, "+300.0% (A)"),
        (Trend, {"way": "rises"}, NO, "-11.1% (C from 2 to 3)"),
        (Trend, {"of": "C", "way": "falls", "at": "23"}, YES, "-4.0%"),
        (Trend, {"of": "B", "than": "A", "way": "rises"}, YES, "+20.0%"),
        (Likeness, {"of": "D", "than": "A"}, YES, "+2.0% (at 1)"),
        (Likeness, {"of": "D", "than": "A", "within": 0.015}, NO, "+2.0% (at 1)"),
        (Likeness, {"of": "C", "at": "23"}, YES, "-4.0% (at 3)"),
        (Change, {"of": "B", "than": "A", "at": "2", "by": 0.22}, YES, "+20.0%"),
        (Change, {"of": "B", "than": "A", "by": 0.2}, SIZE, "+30.0% (at 3)"),
        (Change, {"of": "B", "than": "A", "by": 0.1, "extreme": "least"}, YES, "+10.0% (at 1)"),
        (Change, {"of": "C", "than": "A", "by": -0.4}, YES, "-40.0% (at 3)"),
        (Change, {"of": "C", "than": "A", "at": "2", "by": -0.4}, NO, "+25.0%"),
        # The half-width is t(0.975, 2) = 4.303 times 50 / sqrt(3).
        (Level, {"of": "A", "at": "3", "value": "420 bit/s"}, YES, "400.0 ± 124.2 bit/s"),
        (Level, {"of": "A", "at": "3", "value": "1 kbit/s"}, NO, "0.40 ± 0.12 kbit/s"),
    ],
)
def test_a_claim_shows_the_part_that_decides_it(kind, fields, verdict, ours):
    lists = {key: tuple(fields.get(key, "")) for key in ("of", "than", "at")}
    outcome = kind(metric="goodput", **fields | lists).judge(GRID)
    assert (outcome.verdict, outcome.ours.replace(" ± 0.0", "")) == (verdict, ours)


def test_a_metric_with_no_value_settles_nothing():
    grid = Grid({(name, "1"): [{"goodput": None}] * 3 for name in "AB"}, {})
    outcome = Ordering(metric="goodput", of=("A",), than=("B",), side="lower").judge(grid)
    assert (outcome.verdict, outcome.ours) == (MAYBE, "no value")


def test_a_change_is_the_one_that_run_reports():
    sweep = {"devices.cache.policy": ["lru", "cppc"], "channel.range": ["100 m"]}
    results = run("quickstart", set={"duration": "60 s", "repeat": 8}, sweep=sweep)
    claim = Change(metric="goodput", of=("B",), than=("A",), by=0.1)
    ours = claim.judge(Grid.of(results, {"lru": "A", "cppc": "B"})).estimate
    row = results.compare("lru", ["goodput"]).iloc[0]
    assert ours.mean == pytest.approx(row["relative"])
    # The delta method is Fieller's to first order in the baseline's error.
    width = row["relative_high"] - row["relative_low"]
    assert 2 * ours.half_width == pytest.approx(width, rel=0.1)


@pytest.mark.parametrize("name", PAPERS)
def test_every_claim_speaks_of_points_that_are_run(name):
    (paper,) = load_papers(name)
    texts = []
    for sweep in [*paper.studies.values(), paper.long_run]:
        plan = sweep.plan()
        assert plan.points[0].scenario.seed != CALIBRATION_SEED
        ones = [dict.fromkeys(NOUNS, 1.0)] * 2
        units = dict.fromkeys(NOUNS, "J") | {"goodput": "bit/s", "energy_per_bit": "J/bit"}
        grid = Grid({cell_of(point.values, paper.series): ones for point in plan.points}, units)
        for claim in sweep.claims:
            assert claim.judge(grid).estimate.count == 2
            texts.append((claim.text(NOUNS[plan.axes[-1][-1]]), sweep.setting))
    assert len(set(texts)) == len(texts)


UNSTATED = {
    "multidimensional": r"catalog.contents|requests.rate|channel.(carrier|interference)",
    "cooperative": r"channel.(carrier|interference)",
    "energy-prioritized": r"catalog.contents|requests.rate|devices.local_rate|channel.frequencies"
    r"|source.rate",
}
READING = r"catalog.(watched.one_chunk|size_distribution)|.*placement.*|devices.cache.capacity"


@pytest.mark.parametrize("name", UNSTATED)
def test_no_value_that_a_paper_states_is_calibrated(name):
    (paper,) = load_papers(name)
    paths = [path for path, _, _ in paper.calibration() if not re.fullmatch(READING, path)]
    assert paths
    assert [path for path in paths if not re.fullmatch(UNSTATED[name], path)] == []


def test_the_page_in_the_docs_counts_every_claim_and_shows_each_of_its_images():
    page = (ROOT / "docs" / "reproduction.md").read_text(encoding="utf-8")
    claims = [c for paper in load_papers() for s in paper.studies.values() for c in s.claims]
    for is_figure in (False, True):
        assert f" of {sum(claim.is_figure == is_figure for claim in claims)}**" in page
    linked = set(re.findall(r"\(images/(.+?)\)", page))
    assert linked == {file.name for file in (ROOT / "docs" / "images").glob("reproduction-*")}


@pytest.mark.parametrize(
    ("bounds", "share", "value"),
    [(["1", "100"], 0.5, 10), (["0.2", "2.5"], 0, 0.2), (["4 MHz", "9 MHz"], 0.5, "6 MHz")],
)
def test_a_free_value_is_sought_on_a_logarithmic_scale(bounds, share, value):
    assert calibration.between(bounds, share) == value


def test_the_energy_papers_search_starts_from_its_scenario():
    (paper,) = load_papers("energy-prioritized")
    start = map(calibration.between, paper.free.values(), calibration.first_shares(paper))
    assert list(start) == [17, "2.3 /s", 16, "240 Mbit/s", "10 Mbit/s", 1.4]


@pytest.mark.parametrize(("found", "better"), [(0.09, False), (0.07, True)])
def test_the_calibration_says_whether_it_beats_the_scenario(cli, monkeypatch, found, better):
    def try_values(paper, runner, values, label):
        assert values["seed"] != CALIBRATION_SEED
        return calibration.Trial(values, [found if "catalog.contents" in values else 0.1], [])

    monkeypatch.setattr(calibration, "try_values", try_values)
    best = calibration.Trial({"catalog.contents": 9}, [0.01], [])
    monkeypatch.setattr(calibration, "calibrate", lambda *_: best)
    text = cli("reproduce", "multidimensional", "--calibrate").stdout
    assert "the scenario's 0.100" in text and "--set 'catalog.contents=9'" in text
    assert ("not clearly better" in text) != better
    fits = json.loads(cli("reproduce", "multidimensional", "--calibrate", "--json").stdout)
    assert fits["multidimensional"] == {
        "misfit": pytest.approx(0.01),
        "values": best.values,
        "checked_misfit": pytest.approx(found),
        "scenario_misfit": pytest.approx(0.1),
        "clearly_better": better,
    }


def test_the_calibration_finds_the_value_that_gives_the_stated_amount(folder):
    """One device fetches each file from a source, so its mean latency is known."""
    (folder / "one.yaml").write_text(
        """
        duration: 2000 s
        topology: {type: fixed, count: 1}
        catalog: {type: flat_files, size: 1 Mbit}
        requests: {rate: 0.01 /s}
        channel: {type: ideal, base_station_rate: 1 Gbit/s}
        devices: {cache: {capacity: 0}}
        base_station: {cache: {capacity: 0}}
        source: {}
        sweep: {devices.cache.policy: [lru], channel.range: [1 m]}
        """
    )
    stated = Level(metric="latency.mean", of=("LRU",), at=("1 m",), value="0.251 s", fitted=True)
    unfitted = attrs.evolve(stated, value="9 s", fitted=False)
    study = catalogue.Sweep(scenario="one.yaml", section="I", levels=(stated, unfitted))
    paper = attrs.evolve(
        load_papers("cooperative")[0],
        studies={"one": study},
        free={"source.rate": ("1 Mbit/s", "100 Mbit/s")},
        calibration_replications=2,
    )
    best = calibration.calibrate(paper, Runner(folder / "out", jobs=1))
    assert best.values == {"source.rate": "4 Mbit/s"}
    assert best.misfit < 1e-6


@pytest.fixture
def brief(monkeypatch):
    """Make every study short and small, and keep one figure and one reading of each paper."""
    make_plan, load = catalogue.make_plan, load_papers
    small = {"duration": "5 s", "topology.radius": "70 m", "repeat": 2, "warmup": 0}

    def short_plan(source, values=None):
        return make_plan(source, {**(values or {}), **small})

    def trimmed(paper):
        name, sweep = next(iter(paper.studies.items()))
        studies = {name: attrs.evolve(sweep, figures=sweep.figures[-1:])}
        return attrs.evolve(paper, studies=studies, readings=paper.readings[:1])

    monkeypatch.setattr(catalogue, "make_plan", short_plan)
    monkeypatch.setattr(catalogue, "load_papers", lambda name: list(map(trimmed, load(name))))


def test_the_command_judges_stored_runs_and_resumes(cli, folder, brief):
    claims = json.loads(cli("reproduce", "multidimensional", "-j1", "--out", "r", "--json").stdout)
    assert {claim["paper"] for claim in claims} == {"multidimensional"}
    assert {claim["verdict"] for claim in claims} <= set(Verdict)

    runs = d2dsim.load("r/studies/multidimensional").to_dataframe()
    goodput = runs.groupby(["devices.cache.policy", "catalog.popularity.exponent"])["goodput"]
    (level,) = (c for c in claims if c["claim"] == "Goodput of LRU at Zipf exponent 1")
    assert level["mean"] == pytest.approx(goodput.mean()["lru", 1])

    again = cli("reproduce", "multidimensional", "-j1", "--out", "r")
    assert "30 of 30 runs are already" in again.stderr
    assert "rough" not in again.output
    page = (folder / "r" / "reproduction.md").read_text(encoding="utf-8")
    for claim in claims:
        assert f"| {claim['claim']} | {claim['stated']} | {claim['ours']} |" in page
        assert claim["claim"] in again.stdout
    assert {c["study"] for c in claims if c["kind"] == "long_run"} == {"multidimensional-long"}
    reproduced = sum(c["verdict"] == YES and c["kind"] in ("change", "level") for c in claims)
    assert f"| stated figures | multidimensional | 15 | {reproduced} |" in page


def test_a_quick_run_says_so_and_can_try_readings(cli, folder, brief):
    result = cli("reproduce", "energy-range", "-j1", "--quick", "--readings", "--page", "d/p.md")
    page = (folder / "d" / "p.md").read_text(encoding="utf-8")
    assert "rough" in result.stdout and "This page is rough" in page
    assert "| As calibrated |" in page and "| Misfit |" in page
    whole, split = re.findall(r"\((images/.+?)\)", page)
    assert (folder / "d" / whole).is_file() and (folder / "d" / split).is_file()
    out = folder / "results" / "reproduce-quick"
    assert len(list(out.glob("figures/*.pdf"))) == 2
    reading = d2dsim.load(out / "studies" / "energy-capacity-reading-1")
    assert {one.scenario["seed"] for one in reading.runs} == {CALIBRATION_SEED}


def test_a_figure_marks_what_the_paper_states(folder, brief):
    (paper,) = catalogue.load_papers("multidimensional")
    (sweep,) = paper.studies.values()
    sweep = attrs.evolve(sweep, figures=(catalogue.Drawing(number="1", metric="goodput"),))
    paper = attrs.evolve(paper, studies={"brief": sweep})
    (picture,) = figures.pictures(reproduce(paper, Runner(folder, jobs=1)))

    (axes,) = picture.figure.axes
    marks = [line.get_xydata() for line in axes.lines if line.get_markerfacecolor() == "none"]
    assert "Mbit/s" in axes.get_ylabel()
    assert [1, 50.1] in [pytest.approx(mark[0].tolist()) for mark in marks]


def test_an_unknown_paper_is_refused_before_anything_runs(cli, folder):
    assert "cooperative" in cli("reproduce", "cooperativ", expect=2).stderr
    assert not any(folder.iterdir())

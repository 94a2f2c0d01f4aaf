import contextlib
import json
import warnings

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from d2dsim import D2DSimWarning, InputError
from d2dsim.config.descriptions import describe_parameters
from d2dsim.config.metric_names import check_metric_names
from d2dsim.config.plan import make_plan
from d2dsim.config.tree import Node, Place
from d2dsim.config.yaml_reader import parse_yaml
from d2dsim.registry.registry import Registry
from support import SMALL, allowing, run

BUNDLED = Registry().scenarios()
POLICY = "devices.cache.policy"


def plan(folder, text, **options):
    (folder / "s.yaml").write_text(text)
    return make_plan(folder / "s.yaml", **options)


def values(plan):
    return [tuple(point.values.values()) for point in plan.points]


def test_extends_merges_mappings_and_replaces_the_rest(folder):
    text = (
        "extends: cooperative\nsweep: null\ncatalog: {layers: [1 Mbit]}\nchannel: {range: 0.1 km}"
    )
    (point,) = plan(folder, text).points
    network = point.scenario.network
    assert (network.catalog.layers, network.catalog.contents) == ((1_000_000,), 250)
    assert (network.channel.range, network.channel.frequencies) == (100, 4)


def test_a_new_type_drops_the_old_parameters():
    changes = {"channel.type": "ideal", "topology": {"type": "fixed", "count": 3}}
    resolved = make_plan("cooperative", changes).points[0].resolved
    assert "frequencies" not in resolved["channel"]
    assert "density" not in resolved["topology"]


def test_the_order_of_overrides_drops_none_of_them():
    changes = {"topology.count": 3, "topology.type": "fixed"}
    assert make_plan("cooperative", changes).points[0].resolved["topology"]["count"] == 3


def test_a_value_pins_what_the_parent_sweeps(folder):
    pinned = plan(folder, "extends: cooperative\ndevices: {cache: {policy: COOPD}}")
    assert values(pinned) == [(0.5,), (1,), (1.5,), (2,), (2.5,)]
    assert pinned.points[0].resolved["devices"]["cache"]["policy"] == "coopd"
    assert len(make_plan("cooperative", {POLICY: "MIN-ACC", "catalog": "flat_files"}).points) == 1


def test_a_point_is_named_by_what_is_run():
    steps = [{"type": "qlru", "q": 0.9}, {"type": "qlru", "q": 0.8}, "qlru_delta"]
    swept = SMALL | {"sweep": {POLICY: steps}}
    fixed = make_plan(swept, {f"{POLICY}.q": 0.05})
    assert values(fixed) == [({"type": "qlru", "q": 0.05},), ("qlru_delta",)]
    crossed = make_plan(swept, sweep={f"{POLICY}.q": [0.1, 0.5]})
    assert values(crossed) == [(p, q) for p in ({"type": "qlru"}, "qlru_delta") for q in (0.1, 0.5)]


@allowing("nothing to serve")
def test_a_swept_null_stays_null_whatever_is_given_below_it():
    swept, reach = SMALL | {"sweep": {"base_station": [None, {}]}}, "base_station.range"
    for made in (make_plan(swept, {reach: "90 m"}), make_plan(swept, sweep={reach: ["90 m"]})):
        without, with_one = (point.scenario.network.base_station for point in made.points)
        assert (without, with_one.range) == (None, 90)


def test_a_null_that_stands_for_the_defaults_takes_the_values_below_it():
    sweep = {"devices.power": [None, {"idle": "1 W"}], "devices.power.transmit": ["2 W"]}
    points = make_plan(SMALL, sweep=sweep).points
    assert [point.scenario.network.devices.power.transmit for point in points] == [2, 2]


def test_a_null_within_a_swept_value_stays_null():
    sweep = {"base_station": [{"links": None}, {"links": {}}], "base_station.links.delay": ["1 s"]}
    without, linked = make_plan(SMALL | {"source": {}}, sweep=sweep).points
    assert without.resolved["base_station"]["links"] is None
    assert linked.resolved["base_station"]["links"]["delay"] == "1 s"


@pytest.mark.parametrize("unrelated", [{}, {"seed": 2}])
def test_an_unrelated_value_changes_no_point(folder, unrelated):
    (folder / "parent.yaml").write_text("sweep: {mobility.speed: [5 m/s, 20 m/s]}")
    text = "extends: parent.yaml\nsweep: {mobility: [null, random_waypoint]}"
    points = plan(folder, text, set=unrelated).points
    speeds = [getattr(point.scenario.network.mobility, "speed", None) for point in points]
    assert speeds == [None, 5, None, 20]


def test_a_key_that_no_swept_type_has_is_no_longer_swept():
    made = make_plan("mobile", {POLICY: "lru"}, {"mobility": [None, "churn"]})
    assert (made.axes, values(made)) == ([("mobility",)], [(None,), ("churn",)])


def test_a_null_takes_all_groups_away_whatever_is_set_in_one():
    scenario = SMALL | {"devices": {"groups": {"few": {"share": 0.2}}}}
    scenario["sweep"] = {"devices.groups": [None, {}]}
    points = make_plan(scenario, {"devices.groups.few.share": 0.9}).points
    assert [list(point.scenario.network.devices.groups) for point in points] == [[], ["few"]]


def test_a_swept_name_takes_the_place_of_a_swept_type():
    made = make_plan(
        SMALL | {"sweep": {f"{POLICY}.type": ["lru", "fifo"]}}, sweep={POLICY: ["lfu"]}
    )
    assert values(made) == [("lfu", "lfu")]


AXES = {
    POLICY: ["lru", "qlru", {"type": "qlru_delta", "q": 0.3}],
    f"{POLICY}.q": [0.2, 0.9],
    "devices.cache": [{"policy": "qlru", "ttl": "5 s"}, {"ttl": None}],
    "devices.cache.ttl": [None, "9 s"],
    "channel": ["ideal", {"type": "radio", "range": "20 m"}],
    "channel.range": ["10 m", "40 m"],
    "channel.control": [None, {"loss": 0.1}],
    "channel.control.loss": [0.2, 0.3],
    "mobility": [None, "random_waypoint"],
    "mobility.speed": ["5 m/s", "20 m/s"],
}


def agrees(name, resolved):
    """Return whether a point's name says nothing but what the resolved scenario has."""
    if isinstance(name, dict):
        whole = resolved if isinstance(resolved, dict) else {"type": resolved}
        return all(agrees(part, whole[key]) for key, part in name.items() if key in whole)
    return name == resolved or (isinstance(resolved, dict) and name == resolved.get("type"))


@allowing("was written for another type", "between updates")
@settings(max_examples=30)
@given(st.lists(st.sampled_from(list(AXES)), min_size=2, max_size=3, unique=True), st.booleans())
def test_each_point_runs_what_its_name_says(tmp_path_factory, paths, set_last):
    parent = tmp_path_factory.mktemp("sweep") / "parent.yaml"
    base = {"devices": {"cache": {"policy": "qlru"}}, "mobility": "random_waypoint"}
    parent.write_text(json.dumps(SMALL | base | {"sweep": {paths[0]: AXES[paths[0]]}}))
    child = {"extends": str(parent), "sweep": {paths[1]: AXES[paths[1]]}}
    last = {path: AXES[path][1] for path in paths[2:] if set_last}
    try:
        points = make_plan(child, last).points
    except InputError as error:  # A type was given a key that it lacks.
        assert "unknown key" in str(error)
        return
    for point in points:
        for path, name in point.values.items():
            assert agrees(Node.of(name, Place("")).under(path).plain(), point.resolved), path
    reseeded = make_plan(child, last | {"seed": 2}).points
    assert [point.values for point in reseeded] == [point.values for point in points]


def test_an_inherited_sweep_holds_for_each_swept_type_that_has_its_key():
    laws = {"catalog.popularity": ["zipf", "mandelbrot_zipf", [2, 1]]}
    for point in make_plan("multidimensional", {POLICY: "lru"}, laws).points:
        law, exponent = point.scenario.network.catalog.popularity, "catalog.popularity.exponent"
        has_one = point.values["catalog.popularity"] != [2, 1]
        assert getattr(law, "exponent", None) == (point.values[exponent] if has_one else None)


def test_a_swept_type_that_drops_a_key_which_it_has_too_is_pointed_out():
    scenario = SMALL | {"channel": {"type": "ideal", "range": "10 m", "rate": "1 Mbit/s"}}
    types = {"channel": ["ideal", "radio"]}
    with pytest.warns(D2DSimWarning, match=r"`channel\.range` was written .* so radio runs"):
        make_plan(scenario, sweep=types)
    with pytest.warns(D2DSimWarning, match=r"`devices\.cache\.policy\.q` was written"):
        caches = {"devices.cache": [{"policy": "qlru_delta"}]}
        make_plan(SMALL, {POLICY: {"type": "qlru", "q": 0.5}}, caches)
    mended = make_plan(scenario, sweep={"channel": ["ideal", {"type": "radio", "range": "10 m"}]})
    assert [point.scenario.network.channel.range for point in mended.points] == [10, 10]


@pytest.mark.parametrize("decided", [{"catalog.popularity": [3, 1]}, {"requests": "shot_noise"}])
def test_an_expression_cannot_read_a_count_that_is_decided_elsewhere(decided):
    values = {"catalog": "flat_files", "devices.cache.capacity": "${catalog.contents * 1 Mbit}"}
    assert make_plan({}, values).points[0].scenario.network.devices.cache.capacity == 250e6
    with pytest.raises(InputError, match=r"catalog\.contents: an expression reads it"):
        make_plan({}, values | decided)


def test_a_parameter_of_a_swept_plugin_is_never_dropped_silently():
    rings = {f"{POLICY}.rings": 3}
    with pytest.raises(InputError, match="rings: unknown key"):
        make_plan("cooperative", rings)
    swept = make_plan({}, sweep={f"{POLICY}.rings": [2, 3], POLICY: ["coopa"]})
    assert [point.scenario.network.devices.cache.policy.rings for point in swept.points] == [2, 3]


def test_ranges_lists_and_paths_that_vary_together(folder):
    swept = plan(
        folder,
        """
        sweep:
          devices.willingness: {from: 0.1, to: 0.3, step: 0.1}
          channel.range, catalog.layers.1: [[80 m, 1 Mbit], [0.1 km, 2 Mbit]]
        catalog: {layers: [5 Mbit, 5 Mbit]}
        """,
    )
    assert values(swept)[-2:] == [(0.3, "80 m", "1 Mbit"), (0.3, "0.1 km", "2 Mbit")]
    assert len(swept.points) == 6
    assert swept.points[-1].quantities["channel.range"] == (100, "m")
    assert swept.points[-1].scenario.network.catalog.layers == (5_000_000, 2_000_000)
    ranged = make_plan({}, sweep={"duration": {"from": "1 min", "to": "2 min", "step": "30 s"}})
    assert values(ranged) == [("1 min",), ("1.5 min",), ("2 min",)]


def test_yaml_traps(folder):
    text = "description: off\ncatalog: {high_quality: 1e-3}\nchannel: {control: {loss: 10%}}"
    scenario = plan(folder, text).points[0].scenario
    assert (scenario.description, scenario.network.catalog.high_quality) == ("off", 0.001)
    assert scenario.network.channel.control.loss == 0.1


def test_keys_take_any_letter_case_but_names_keep_theirs(folder):
    text = """
    Extends: quickstart
    DURATION: 5 s
    Devices: {Groups: {Source: {Share: 0.5}}}
    Sweep: {Devices.Cache.Policy: [{Type: SXO}]}
    """
    (point,) = plan(folder, text).points
    assert (point.scenario.duration, point.scenario.description) == (5, "")
    assert list(point.resolved["devices"]["groups"]) == ["Source"]
    assert list(point.values) == [POLICY]


def test_what_would_be_ignored_is_pointed_out():
    with pytest.raises(InputError, match="both set and swept"):
        make_plan({}, {POLICY: "lru"}, {POLICY: ["sxo"]})
    with pytest.warns(D2DSimWarning, match="Sweeping channel.control.loss changed no") as caught:
        run(SMALL | {"horizon": "finite"}, sweep={"channel.control.loss": [0, 1], "seed": [1, 2]})
    assert len(caught) == 1
    with pytest.warns(D2DSimWarning, match="no device in it"):
        run(SMALL, set={"devices.groups.few.share": 0.01})


@allowing("nothing to serve")
def test_anchors_and_merge_keys(folder):
    text = """
    devices: {cache: &small {capacity: 1 Gbit, policy: sxo}}
    base_station: {cache: {<<: *small, policy: cppc}}
    """
    cache = plan(folder, text).points[0].resolved["base_station"]["cache"]
    assert (cache["capacity"], cache["policy"]) == ("1 Gbit", "cppc")


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(35))
CUSTOM = "network: custom\nmodules: {a: job_source, b: sink}\nconnections:\n"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("requests: {rate: 1 per 30 s}", "1: requests.rate: expected one", "${1 / 30 s}"),
        ("requests: {rate: 1/30 /s}", "1: requests.rate: expected one", "${1 / 30 s}"),
        ("devices: {willingness: 0.4..1}", "1: devices.willingness", "List a sweep's values"),
        ("seed: 1\nduraton: 5 s", "2: duraton: unknown key", "Did you mean 'duration'?"),
        ("devices:\n  cache:\n    polcy: lru", "3: devices.cache.polcy", "'policy'"),
        ("devices:\n  cache:\n    policy: coopdd", "3: devices.cache.policy: unknown", "'coopd'"),
        ("channel:\n  range: 120", "2: channel.range", "as in '120 m'"),
        ("channel:\n  range: 120 s", "2: channel.range", "cannot be converted to m"),
        ("catalog:\n  layers:\n  - 1 Mbit\n  - 2 m", "4: catalog.layers.1", "47.2 Mbit"),
        ("devices:\n  willingness: 1.5", "2: devices.willingness", "at most 1"),
        ("devices:\n  willingness: .nan", "2: devices.willingness", "number"),
        ("devices:\n  on_failure: abbort", "2: devices.on_failure", "'abort'"),
        ("repeat: 2.5", "1: repeat", "whole number"),
        ("seed: 1\nrepeat: 2\nseed: 3", "3: seed: duplicate key", "line 1"),
        ("seed: [1\nrepeat: 2", "2: broken YAML", "from line 1"),
        ("devices:\n\tcache: {}", "2: broken YAML", "spaces"),
        ("seed: 1\nextends: s.yaml", "2: extends", "s.yaml -> s.yaml"),
        ("extends: cooperativ", "1: extends", "'cooperative'"),
        ("seed: !!python/object/apply:os.getcwd []", "1: seed", "not allowed"),
        ("devices.cache.policy: lru", "1: devices.cache.policy", "Nest the keys"),
        ("sweep:\n  channel.rang: [1 m]", "2: channel.rang", "'range'"),
        ("sweep:\n  channel.range:\n  - 1 m\n  - -1 m", "4: channel.range", "at least 0"),
        ("sweep:\n  seed: [1, 1]", "2: sweep.seed", "twice"),
        ("sweep:\n  seed: {from: 1, to: 5, step: -1}", "2: sweep.seed", "never leads"),
        ("duration: 5 s\nwarmup: 5 s", "2: warmup", "leaves nothing"),
        ("seed: 1\nsource: {}", "2: source", "base_station: {}"),
        ("base_station:\n  cache: {policy: coopd}", "2: base_station.cache.policy", "neighbours"),
        ("plugins: [absent.py]", "1: plugins", "no plugin file"),
        ("seed: 1\ntopology: {density: 1460 /m^2}", "2: topology", "limits.devices"),
        ("topology: {density: 1 /m^2}", "1: topology", "limits.edges"),
        ("catalog: {contents: 1e12}", "1: catalog.contents", "limits.contents"),
        ("requests: {rate: 1e9 /s}", "1: requests.rate", "limits.requests"),
        ("catalog: {contents: 1e5, chunks: 1e5}", "1: catalog", "limits.units"),
        ("channel: {bandwidth: 1e-300 Hz}", "1: channel.bandwidth", "1e-30"),
        ("seed: 1\nSeed: 2", "2: Seed: duplicate key", "Letter case"),
        ("repeat: 1000000", "1:", "limits.runs"),
        ("seed: " + "[" * 500 + "]" * 500, "1:", "nested more than"),
        (BOMB, "16:", "what aliases repeat"),
        (CUSTOM + "- {from: a.output, to: b}", "4: connections.0.from", "'out'"),
        (CUSTOM + "- {from: a, to: bb}", "4: connections.0.to", "'b'"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_input_is_refused_with_file_line_key_and_advice(cli, folder, text, place, words):
    (folder / "s.yaml").write_text(text)
    result = cli("run", "s.yaml", expect=2)
    assert f"s.yaml:{place}" in result.stderr
    assert words in result.stderr
    assert not result.stdout


def test_an_error_points_into_the_file_that_is_extended(cli, folder):
    (folder / "base.yaml").write_text("seed: 1\nchannel: {range: far}")
    (folder / "s.yaml").write_text("extends: base.yaml\nchannel: {frequencies: 2}")
    assert "base.yaml:2: channel.range" in cli("check", "s.yaml", expect=2).stderr
    assert "--set: seed" in cli("check", "quickstart", "--set", "seed=x", expect=2).stderr


def test_empty_caches_without_a_base_station_get_a_warning(cli):
    result = cli("check", "quickstart", "--set", "devices.cache.placement=empty")
    assert result.stderr.count("no unit can ever enter the network") == 1


def test_sweeps_on_the_command_line(cli):
    options = ["--sweep", f"{POLICY}=lru,{{type: coopa, rings: 2}}", "--set", "description=a: #b"]
    options += ["--sweep", "channel.range={from: 10 m, to: 30 m, step: 10 m}"]
    output = cli("check", "quickstart", *options).stdout
    assert yaml.safe_load(output)["description"] == "a: #b"
    assert "6 points, 30 runs" in output


def test_the_schema_accepts_the_bundled_scenarios_and_catches_slips(cli):
    schema = json.loads(cli("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for path in BUNDLED.values():
        validator.validate(yaml.safe_load(path.read_text()))
    spelt = {"devices": {"cache": {"policy": "COOPD"}, "willingness": "10%", "discovery": "Exact"}}
    validator.validate(spelt | {"requests": {"type": "Trace", "file": "a", "columns": {"user": 3}}})
    for slip in [
        {"duration": 5},
        {"devices": {"cache": {"policy": "lruu"}}},
        {"devices": {"cache": {"policy": {"type": "lru", "rings": 2}}}},
        {"channel": {"frequencies": -1}},
    ]:
        assert not validator.is_valid(slip)


def test_list_and_describe(cli):
    assert "coopd" in cli("list", "policies").stdout
    assert "quickstart" not in cli("list", "policy").stdout
    assert "-158 dBm/Hz" in cli("describe", "radio").stdout
    assert "devices.cache.capacity" in cli("describe", "d2d").stdout
    assert "'coopa'" in cli("describe", "koopa", expect=2).stderr


def every_path():
    registry = Registry()
    network = type(make_plan({}).points[0].scenario.network)
    paths = [parameter.key for parameter in describe_parameters(network, registry)]
    paths += ["seed", "repeat", "duration", "metrics", "modules", "connections", "network", "trace"]
    paths += [
        "sweep",
        "sweep.seed",
        "extends",
        "catalog.layers",
        "topology.density",
        "channel.range",
    ]
    return paths


SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(max_size=5),
    st.sampled_from(["1 m", "1e300 m", "0 s", "1 Mbit", "lru", "grid", "ideal", "trace", "."]),
)
KEYS = st.sampled_from(["type", "from", "to", "step", "0", "file", "share", "side", ""])
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3)
)


@settings(max_examples=100)
@given(st.dictionaries(st.sampled_from(every_path()), VALUES, min_size=1, max_size=2))
def test_any_value_anywhere_gives_a_plan_or_our_own_error(changes):
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", D2DSimWarning)
        assert make_plan({}, changes).runs >= 1


@settings(max_examples=500)
@given(st.text("ab:-[]{},&*!|>'\"#%@?\\U0 \n\t\x00<", max_size=30))
def test_any_text_gives_a_tree_or_our_own_error(text):
    with contextlib.suppress(InputError):
        assert parse_yaml(text, Place("text"), numbered=True).place.source == "text"


def test_a_range_of_levels_steps_in_decibels():
    levels = {"devices.power.transmit": {"from": "0 dBm", "to": "20 dBm", "step": "10 dB"}}
    points = make_plan({}, sweep=levels).points
    assert [point.scenario.network.devices.power.transmit for point in points] == [1e-3, 1e-2, 0.1]


def test_a_metric_of_a_family_is_no_slip_for_the_familys_name():
    check_metric_names(make_plan(SMALL), ["signaling.messages.ask"])
    with pytest.raises(InputError, match=r"Did you mean 'signaling\.lost'"):
        check_metric_names(make_plan(SMALL), ["signaling.losts"])

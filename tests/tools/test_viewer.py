"""The viewer, in real headless Chromium."""

import os
import shutil

import attrs
import networkx as nx
import pytest

from d2dsim import Message, Module, handles
from d2dsim.modules import Controller, Mobility, Snapshot, from_networkx_series
from d2dsim.tools.trace import Recording, viewer
from d2dsim.tools.trace.belief import belief
from d2dsim.tracing.reader import Trace
from support import Given, line_of_devices, records, run

# At 2 s device 0 evicts 9 and locks device 1, which at 11 s spares 9 and evicts 5.
EXCHANGE = line_of_devices(
    [[4, 9], [5, 9], [2, 3]],
    [[1, 0, 2], [10, 1, 2]],
    policy="cppc",
    devices={"signaling": "lockdown"},
)
HOSTILE = "</script><script>document.title='broken'</script><img src=x> {{ 7 * 7 }} ü"

TABLE = """() => [...document.querySelectorAll("#view tbody tr")].map((row) => [
    Number(row.cells[0].textContent),
    [...row.cells[3].querySelectorAll(".unit")].map((unit) => unit.textContent),
    row.classList.contains("wrong"),
])"""
PIXELS = """(name) => {
    const hex = getComputedStyle(document.body).getPropertyValue(`--${name}`).slice(1);
    const map = document.getElementById("map");
    const { data } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
    const wanted = [0, 2, 4].map((i) => parseInt(hex.slice(i, i + 2), 16));
    let count = 0;
    for (let i = 0; i < data.length; i += 4) {
        count += wanted.every((value, channel) => Math.abs(data[i + channel] - value) < 12);
    }
    return count;
}"""


@pytest.fixture(scope="module")
def window():
    """One for all tests, as opening a window takes longer than most of them."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser.new_page(viewport={"width": 1280, "height": 800})


@pytest.fixture
def view(window, cli, folder):
    """Open the page of a scenario. It must raise no error and ask for nothing but itself."""
    page, problems = window, []
    listeners = {
        "pageerror": lambda error: problems.append(error),
        "console": lambda message: message.type == "error" and problems.append(message.text),
        "request": lambda asked: "/page.html" in asked.url or problems.append(asked.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def view(scenario, *options, **settings):
        (page.result,) = run(scenario, set=settings, out="study", trace=True).runs
        cli("trace", "study", "--html", "page.html", *options)
        page.goto((folder / "page.html").as_uri())
        page.wait_for_selector("body[data-cursor]", timeout=20_000)
        return page

    yield view
    page.goto("about:blank")
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert not problems


def drawn(page):
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    return page


def go(page, address):
    page.evaluate(
        "(to) => { history.replaceState(null, '', to); dispatchEvent(new Event('hashchange')) }",
        f"#{address}",
    )
    return drawn(page)


def cache(page):
    return page.locator("#cache .unit").all_text_contents()


def test_it_opens_on_the_first_lock_down_and_follows_the_slider(view):
    page = view(EXCHANGE)
    assert (page.inner_text("#subject"), page.inner_text("#clock")) == ("Device 1", "2.000 s")
    assert page.locator("#cache .locked").all_text_contents() == ["9.0.0"]
    assert page.evaluate(PIXELS, "lock") > 50

    page.fill("#time", "10.5")
    assert drawn(page).evaluate(PIXELS, "transfer") > 50
    page.fill("#time", "50")
    assert cache(drawn(page)) == ["9.0.0", "2.0.0"]
    assert page.evaluate(PIXELS, "transfer") == page.evaluate(PIXELS, "lock") == 0


def test_a_click_on_the_map_shows_that_device_and_one_on_a_unit_its_holders(view):
    page = view(EXCHANGE)
    box = page.locator("#map").bounding_box()
    page.mouse.click(box["x"] + box["width"] - 100, box["y"] + box["height"] / 2)
    assert (drawn(page).inner_text("#subject"), cache(page)) == ("Device 2", ["2.0.0", "3.0.0"])
    assert page.evaluate(PIXELS, "holder") == 0

    page.click("#cache [data-unit='2.0.0']")
    assert drawn(page).inner_text("#holders") == "2 of 3 caches"
    assert page.evaluate(PIXELS, "holder") > 500
    assert go(page, "time=50").inner_text("#holders") == "3 of 3 caches"


def test_the_keys_step_through_the_records_of_one_instant(view):
    page = view(EXCHANGE)
    eviction = next(r["id"] for r in records(page.result) if r["type"] == "Eviction")
    go(page, f"device=0&record={eviction}")
    steps = []
    for _ in range(4):
        steps.append((page.inner_text(".row[aria-current=true] b"), cache(page)))
        page.keyboard.press("ArrowRight")
        drawn(page)
    before, after = ["4.0.0", "9.0.0"], ["4.0.0", "2.0.0"]
    assert steps == [
        ("Eviction", before),
        *((s, after) for s in ("CacheChanged", "LockDown", "CacheState")),
    ]

    go(page, f"record={eviction}").click("#record .link")
    assert f"#{eviction - 1} deliver Delivery 2 > 0" in drawn(page).inner_text("#record")


def test_it_plays_to_the_end(view):
    page = view(EXCHANGE, "--stop", 12)
    page.select_option("#speed", "100")
    page.click("#play")
    page.wait_for_selector("#clock:text('12.000 s')")
    assert page.get_attribute("#play", "aria-pressed") == "false"


def test_filters_set_the_first_view(view):
    page = view(EXCHANGE, "--device", 0, "--type", "Eviction", "--unit", 9)
    assert (page.inner_text("#subject"), page.input_value("#unit")) == ("Device 0", "9")
    assert page.locator(".row b").all_text_contents() == ["Eviction"]
    page.click("summary")
    page.click("#types :text('LockDown')")
    assert drawn(page).locator(".row b").all_text_contents() == ["Eviction", "LockDown"]


@attrs.define
class Drift(Mobility):
    def snapshots(self, positions, region, random):
        for time in range(2, 100, 2):
            yield Snapshot(time, positions := positions + random.normal(0, 20, positions.shape))


@pytest.mark.parametrize("start", [0, 14])
def test_the_page_shows_what_the_belief_question_answers(view, start):
    signaling = {"type": "lockdown", "deltas": True, "expiry": "8 s"}
    scenario = {
        "duration": "30 s",
        "topology": {"type": "fixed", "count": 12, "side": "260 m"},
        "mobility": Drift(),
        "catalog": {"type": "flat_files", "contents": 12, "size": "1 Mbit"},
        "requests": {"type": "poisson", "rate": "6 /s"},
        "devices": {
            "cache": {"capacity": "3 Mbit", "policy": "coopd"},
            "signaling": signaling,
            "discovery": "announced",
            "willingness": 0.8,
        },
        "channel": {"type": "ideal", "rate": "1 Mbit/s", "control": {"loss": 0.2, "jitter": "1 s"}},
    }
    page, verdicts = view(scenario, "--start", start), set()
    for device, time in enumerate([14, 14.3, 15.9, 16, 17.7, 20, 23.1, 26.5, 30]):
        answer = belief(Trace(page.result.trace), device, time)
        go(page, f"device={device}&time={time}")
        rows = [[entry.neighbour, entry.believed, entry.right is False] for entry in answer.entries]
        assert page.evaluate(TABLE) == rows
        assert cache(page) == answer.cache
        assert set(page.locator("#cache .locked").all_text_contents()) == set(answer.locks)
        verdicts |= {entry.right for entry in answer.entries}
    assert verdicts == {True, False, None}

    page.check("#only-wrong")
    assert page.locator("#view tbody tr:visible").count() == sum(wrong for *_, wrong in rows)


def test_what_a_filtered_trace_cannot_tell_is_not_shown(view):
    page = view(EXCHANGE, trace={"start": "1 s"})
    assert "from 1 s" in page.inner_text(".notice")
    assert (cache(page), page.evaluate(TABLE)) == ([], [])
    assert "does not record what happened before 1 s" in page.inner_text("#view")


@attrs.frozen
class Note(Message):
    words: str


class Writer(Module):
    def initialize(self):
        self.send(Note(HOSTILE))

    @handles(Note)
    def on_note(self, note):
        pass


def test_a_users_text_stays_text(view, cli):
    modules = {"modules": {"me": Writer}, "connections": [{"from": "me", "to": "me"}]}
    page = view({"network": "custom", "description": HOSTILE, **modules})

    assert page.inner_text("h1") == HOSTILE
    assert page.title().startswith(HOSTILE)
    assert HOSTILE in page.inner_text("#record")
    assert page.locator("img").count() == 0
    assert not set("<{'") & set(cli("trace", "study", "--mermaid").stdout)


def test_a_network_without_caches_gets_a_sequence_chart(view):
    page = view("queue", duration="50 s", warmup="0 s", repeat=1)
    assert page.locator("#lifelines text").all_text_contents() == ["arrivals", "server", "exit"]
    assert set(page.locator(".row b").all_text_contents()) == {"Job"}
    assert page.is_hidden("#inspector")


def test_a_custom_networks_connections_are_drawn(view):
    ring = {"from": "node[i]", "to": "node[(i + 1) % n]"}
    modules = {"node": {"type": "server", "count": 12}}
    wired = [ring, ring | {"to": "node[*]"}]
    inked = []
    for connection in wired:
        shutil.rmtree("study", ignore_errors=True)
        page = view({"network": "custom", "modules": modules, "connections": connection})
        inked.append(page.evaluate(PIXELS, "muted"))
    assert page.locator("#node option").all_text_contents() == [f"node[{i}]" for i in range(12)]
    assert inked[1] > inked[0]


@pytest.mark.filterwarnings("ignore::d2dsim.D2DSimWarning")
def test_a_trace_of_nothing_opens(view):
    page = view(EXCHANGE, topology={"type": "fixed", "count": 0})
    assert page.inner_text("#rows") == "No record to show."


def test_a_trace_too_large_for_a_page_is_refused_with_advice(cli, monkeypatch):
    monkeypatch.setattr(viewer, "MOST_RECORDS", 30)
    run(EXCHANGE, out="study", trace=True)
    assert "--start and --stop" in cli("trace", "study", "--html", "page.html", expect=2).stderr
    cli("trace", "study", "--html", "page.html", "--start", 5)


def test_a_false_positive_is_named(view):
    bloom = {"signaling": {"type": "bloom", "size": "1 bit"}}
    page = view(line_of_devices([[0], [1, 2]], [], devices=bloom), **{"catalog.contents": 4})
    go(page, "device=0&time=1")
    assert page.locator("#view .phantom").all_text_contents() == ["0.0.0", "3.0.0"]
    assert "2 false positives" in page.inner_text("#verdict")


class Pusher(Controller):
    def act(self, network):
        for receiver in (1, 2):  # The second is out of range.
            network.devices[0].push(network.devices[0].units[0], receiver)


def test_relays_pushes_and_an_empty_battery_are_drawn(view):
    # Two transfers and 22 s of idling empty the holder.
    battery = {"cell": {"type": "battery", "capacity": "0.182 J"}}
    devices = {"strategy": "two_hop", "modules": battery, "power": {"idle": "1 mW"}}
    modules = {"pusher": Pusher(first=20.0, interval=1e3)}
    scenario = line_of_devices(
        [[1], [], []], [[1, 2, 1]], spacing=100, devices=devices, modules=modules
    )
    page = view(scenario)
    inks = {
        time: [
            go(page, f"time={time}").evaluate(PIXELS, ink) > 50
            for ink in ("transfer", "ahead", "loss")
        ]
        for time in (1.5, 2.5, 10, 20.5, 22.01)
    }
    assert [inks[time][0] for time in (1.5, 2.5, 10)] == [True, True, False]
    assert (inks[10][1:], inks[20.5][1], inks[22.01][2]) == ([False, False], True, True)


def test_a_unit_shows_for_as_long_as_it_crosses_a_link_between_stations(view):
    stations = {
        "positions": [["-100 m", "40 m"], ["100 m", "40 m"]],
        "cache": {"placement": Given(((1,), ()))},
        "links": {"rate": "0.1 Mbit/s"},
    }
    page = view(line_of_devices([[]] * 3, [[10, 2, 1]], spacing=100, base_station=stations))
    before, during, after = (go(page, f"time={t}").evaluate(PIXELS, "station") for t in (5, 15, 25))
    assert during - 100 > before == after


def test_a_neighbour_that_stops_serving_is_wrongly_believed_in_until_that_is_heard(view):
    late = {"channel.control.delay": "2 s", "devices.signaling": "broadcast"}
    events = [{"at": "5 s", "set": {"devices.willingness": 0}}]
    page = view(line_of_devices([[], [1]], [], events=events), **late)
    tables = [go(page, f"device=0&time={time}").evaluate(TABLE) for time in (4, 6, 8)]
    assert [wrong for ((*_, wrong),) in tables] == [False, True, False]
    assert "serves nobody" in page.inner_text("#profile")


def test_a_recording_shows_itself_in_a_notebooks_frame(view):
    page = view(EXCHANGE)
    page.goto("about:blank")
    page.set_content(Recording("study")._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator("body[data-cursor]").wait_for()
    frame.locator("#time").fill("50")
    frame.locator("#cache .unit", has_text="2.0.0").wait_for()
    assert frame.locator("#cache .unit").all_text_contents() == ["9.0.0", "2.0.0"]


def test_a_network_with_no_positions_stands_in_a_ring_with_its_links(view):
    scenario = line_of_devices([[1], [], []], [[12, 1, 1]], devices={"signaling": "broadcast"})
    del scenario["topology"]
    graphs = from_networkx_series({0: nx.empty_graph(3), 10: nx.path_graph(3)})
    page = view(scenario | {"mobility": graphs})
    assert go(page, "device=1&time=5").evaluate(TABLE) == []
    assert go(page, "device=1&time=12.5").evaluate(TABLE) == [[0, ["1.0.0"], False], [2, [], False]]
    assert page.evaluate(PIXELS, "transfer") > 50


def test_a_stale_view_is_on_the_time_line_and_leads_to_the_lost_message(view):
    page = go(view(EXCHANGE, **{"channel.control.loss": 1}), "device=0&time=50")
    assert page.evaluate(PIXELS.replace('"map"', '"activity"'), "loss") > 1000
    reason = belief(Trace(page.result.trace), 0, 50).entries[0].reason
    assert page.locator(".why").first.inner_text() == f"{reason} · since 0.000 s"
    page.locator(".why .link").first.click()
    assert drawn(page).inner_text("#record").startswith(f"{reason.split()[1]} drop CacheState 1")


def test_the_chart_is_filtered_by_payload_and_takes_the_whole_window(view):
    page = view(EXCHANGE)
    page.fill("#payload", "unit=9")
    assert drawn(page).locator(".row b").all_text_contents() == ["LockDown", "LockHonoured"]
    page.fill("#payload", "[(")
    assert drawn(page).locator(".row").count() == 0
    page.click("#enlarge")
    assert drawn(page).locator("#sequence").bounding_box()["width"] > 1200
    page.click("#enlarge")
    assert drawn(page).locator("#map").is_visible()

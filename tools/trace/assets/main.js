// The controls, and the one state that every panel draws. The address keeps it, so it can be shared.

const trace = await Trace.load();
const state = {
  ...opening(),
  unit: trace.opening.unit,
  hidden: new Set(trace.opening.hidden),
  everyone: trace.opening.node === null && trace.devices <= MOST_LIFELINES,
  payload: "",
  speed: 1,
  playing: false,
};
const map = new NetworkMap(trace, choose, redraw);
const chart = new SequenceChart(trace, choose, step);
const panels = [new Timeline(trace), map, chart, ...(trace.network ? [new Inspector(trace, choose)] : [])];
let [queued, lastFrame, addressTimer] = [false, 0, 0];

/** Open on the first thing worth seeing: a lock-down, else an eviction, else a delivery. */
function opening() {
  const { node } = trace.opening;
  for (const [type, event] of [["LockDown", "deliver"], ["Eviction", "decision"], ["Delivery", "deliver"]]) {
    for (let id = trace.first; id <= trace.last && trace.types.includes(type); id++) {
      const record = trace.record(id);
      const party = record.targets[0] ?? record.source;
      if (record.type === type && record.event === event && (node ?? party) === party) {
        return { node: party, time: record.time, id: trace.idAt(record.time) };
      }
    }
  }
  const time = trace.records.time[0] ?? trace.start;
  return { node: node ?? 0, time, id: trace.idAt(time) };
}

/** Change the state. A time moves the cursor to the end of that instant, an id to that record. */
function choose(changes) {
  Object.assign(state, changes);
  if ("id" in changes) Object.assign(state, { time: trace.record(state.id).time, exact: true, playing: false });
  else if ("time" in changes) moveTo(changes.time);
  redraw();
}

function moveTo(time) {
  state.time = clamp(time, trace.start, trace.stop);
  Object.assign(state, { id: trace.idAt(state.time), exact: false });
}

function step(rows) {
  const ids = chart.steps(state);
  const done = countWhile(ids.length, (i) => ids[i] <= state.id);
  const between = rows < 0 && trace.record(ids[done - 1])?.time < state.time;
  if (ids.length) choose({ id: ids[clamp(done - 1 + rows + Number(between), 0, ids.length - 1)] });
}

function play() {
  lastFrame = performance.now();
  choose({ playing: !state.playing, ...(state.time >= trace.stop && { time: trace.start }) });
}

function redraw() {
  if (!queued) requestAnimationFrame(draw);
  queued = true;
}

function draw(now) {
  queued = false;
  if (state.playing) {
    moveTo(state.time + clamp((now - lastFrame) / 1000, 0, 0.25) * state.speed);
    state.playing = state.time < trace.stop;
    lastFrame = now;
    redraw();
  }
  state.view = trace.network ? trace.view(state.node, state) : [];
  for (const panel of panels) if (panel !== map || $("map").clientWidth) panel.draw(state);
  $("node").value = state.node;
  if ($("unit").value.trim() !== state.unit) $("unit").value = state.unit;
  $("holders").textContent = trace.network && state.unit ? countHolders() : "";
  $("shown").textContent = `${trace.types.length - state.hidden.size} of ${trace.types.length} types`;
  $("play").setAttribute("aria-pressed", state.playing);
  document.body.dataset.cursor = state.id;
  clearTimeout(addressTimer); // Browsers limit how often the address may change.
  addressTimer = setTimeout(writeAddress, 300);
}

function countHolders() {
  const caches = trace.network.holders.map((_, node) => trace.cache(node, state.id)).filter(Boolean);
  const count = caches.filter(({ units }) => units.some((unit) => isNamed(unit, state.unit))).length;
  const partial = caches.length < trace.network.holders.length;
  return `${count} of ${caches.length} ${partial ? "recorded " : ""}caches`;
}

function writeAddress() {
  const cursor = state.exact ? { record: state.id } : { time: state.time };
  const fields = { device: trace.nodes[state.node] ?? "", ...cursor, unit: state.unit };
  if (location.protocol === "about:") return; // In a notebook's frame there is no address.
  history.replaceState(null, "", `#${new URLSearchParams(fields)}`);
}

function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const node = trace.nodes.map(String).indexOf(fields.get("device"));
  const [id, time] = [parseInt(fields.get("record"), 10), parseFloat(fields.get("time"))];
  choose({
    ...(node >= 0 && { node }),
    ...(fields.has("unit") && { unit: fields.get("unit") }),
    ...(trace.record(id) ? { id } : Number.isFinite(time) && { time }),
  });
}

function typeToggle(type) {
  const button = element("button", { style: `color: ${typeColour(type)}`, "aria-pressed": !state.hidden.has(type) }, type);
  button.onclick = () => {
    if (!state.hidden.delete(type)) state.hidden.add(type);
    button.setAttribute("aria-pressed", !state.hidden.has(type));
    redraw();
  };
  return button;
}

document.body.classList.toggle("generic", !trace.network);
if (!trace.network) $("node-kind").textContent = "Module";
trace.nodes.forEach((_, node) => $("node").append(new Option(trace.name(node), node)));
$("types").append(...[...trace.types].sort().map(typeToggle));
$("everyone").checked = state.everyone;
$("everyone").onchange = ({ target }) => choose({ everyone: target.checked });
$("node").onchange = ({ target }) => choose({ node: Number(target.value) });
$("unit").oninput = ({ target }) => choose({ unit: target.value.trim() });
$("payload").oninput = ({ target }) => choose({ payload: target.value });
$("enlarge").onclick = ({ target }) => target.setAttribute("aria-pressed", document.body.classList.toggle("enlarged"));
$("time").oninput = ({ target }) => choose({ time: Number(target.value) });
$("speed").onchange = ({ target }) => choose({ speed: Number(target.value) });
$("previous").onclick = () => step(-1);
$("next").onclick = () => step(1);
$("play").onclick = play;
addEventListener("keydown", (event) => {
  const action = { ArrowLeft: () => step(-1), ArrowRight: () => step(1), " ": play }[event.key];
  const taken = event.target.matches(event.key === " " ? "button, select, summary, input:not(#time)" : "select, #unit, #payload");
  if (action && !taken && !event.altKey && !event.metaKey) {
    event.preventDefault();
    action();
  }
});
for (const id of ["map", "rows"]) new ResizeObserver(redraw).observe($(id));
addEventListener("hashchange", readAddress);
readAddress();

// The sequence chart: a row for each step around the cursor, and a lifeline for each party.

const ROW = 22;
const MID = ROW / 2;
const MOST_LIFELINES = 9;

class SequenceChart {
  constructor(trace, choose, step) {
    this.trace = trace;
    $("rows").onclick = $("record").onclick = $("lifelines").onclick = (event) => {
      const { id, node } = event.target.closest("[data-id], [data-node]")?.dataset ?? {};
      if (id) choose({ id: Number(id) });
      else if (node) choose({ node: Number(node) });
    };
    let turned = 0;
    $("rows").addEventListener("wheel", (event) => {
      event.preventDefault();
      turned += event.deltaY / 50;
      if (Math.abs(turned) >= 1) step(Math.trunc(turned));
      turned %= 1;
    }, { passive: false });
  }

  /** Return the ids of the records that get a row. */
  steps({ node, everyone, hidden, payload }) {
    const key = JSON.stringify([everyone || node, [...hidden], payload]);
    if (key !== this.key) {
      const { trace } = this;
      this.key = key;
      this.ids = [];
      const passes = trace.texts.map(hasWords(payload));
      for (let id = trace.first; id <= trace.last; id++) {
        const record = trace.record(id);
        const wanted = !hidden.has(record.type) && trace.opening.events.includes(record.event);
        if (wanted && passes[trace.records.text[id - trace.first]] && this.isStep(record, node, everyone)) this.ids.push(id);
      }
    }
    return this.ids;
  }

  /** A send shows the fate of its message too, so a delivery needs a row only if it is later. */
  isStep(record, node, everyone) {
    const own = everyone || record.source === node;
    if (record.event === "send" || record.event === "decision") return own;
    if (!own) return record.targets.includes(node);
    const send = this.trace.opening.events.includes("send") && this.trace.record(record.cause);
    return !send || (record.time > send.time && record.targets[0] !== record.source);
  }

  draw(state) {
    const { trace } = this;
    const ids = this.steps(state);
    const fit = Math.max(1, Math.floor($("rows").clientHeight / ROW));
    const done = countWhile(ids.length, (i) => ids[i] <= state.id);
    const top = clamp(done - Math.ceil(fit * 0.6), 0, Math.max(0, ids.length - fit));
    const records = ids.slice(top, top + fit).map((id) => trace.record(id));
    const lanes = this.lanes(records, state);
    $("sequence").style.setProperty("--lanes", `${this.width}px`);
    $("lifelines").replaceChildren(this.heads(lanes, state.node));
    $("rows").replaceChildren(...records.map((record) => this.row(record, lanes, state, ids[done - 1])));
    if (!ids.length) $("rows").append(element("p", { class: "muted" }, "No record to show."));
    this.describe(trace.record(state.id)?.time === state.time && state.exact ? state.id : ids[done - 1]);
  }

  /** Return the x of each lifeline: of those who act in these rows, then of the nearest others. */
  lanes(records, { node, view, everyone }) {
    const { trace } = this;
    const nodes = new Set([node, ...records.map((record) => record.source)]);
    const own = records.filter((record) => everyone || record.source === node);
    for (const { targets } of own) if (targets.length === 1) nodes.add(targets[0]);
    const few = own.flatMap(({ targets }) => (targets.length <= 4 ? targets : []));
    const all = trace.devices <= MOST_LIFELINES ? Array(trace.devices).keys() : [];
    for (const other of [...few, ...all, ...view.map((entry) => entry.node)]) {
      if (nodes.size < MOST_LIFELINES) nodes.add(other);
    }
    const order = [...nodes].filter((other) => other < trace.nodes.length).sort((a, b) => a - b);
    const sizes = order.map((other) => Math.max(34, 7 * trace.name(other).length + 16));
    const total = sizes.reduce((sum, size) => sum + size, 0);
    this.width = Math.round($("rows").clientWidth * 0.37);
    let x = 0;
    return new Map(order.map((other, i) => {
      const size = (sizes[i] * this.width) / total;
      x += size;
      return [other, x - size / 2];
    }));
  }

  heads(lanes, chosen) {
    const heads = [...lanes].map(([node, x]) => {
      const whole = this.trace.name(node);
      const crowded = 6.6 * whole.length + 8 > this.width / lanes.size;
      const name = crowded ? whole.replace(/^.+(?=\[\d+\]$)/, "") : whole; // Of a vector, the index alone.
      const width = Math.max(22, 6.6 * name.length + 8);
      const [fill, ink] = node === chosen ? ["ink", "paper"] : ["page", "ink"];
      return element("g", { "data-node": node },
        element("rect", { x: x - width / 2, y: 8, width, height: 20, rx: 5, fill: colour(fill) }),
        element("text", { x, y: 22, fill: colour(ink) }, name));
    });
    return element("svg", { width: this.width, height: 30 }, ...heads);
  }

  row(record, lanes, state, current) {
    const lifelines = [...lanes].map(([node, x]) =>
      element("path", { class: node === state.node ? "lifeline chosen" : "lifeline", d: `M${x} 0v${ROW}` }));
    const ink = record.event === "drop" ? colour("loss") : typeColour(record.type);
    const mark = element("g", { class: "mark", fill: ink, stroke: ink, "stroke-width": 1.5 },
      ...this.marks(record, lanes, state));
    const name = element("b", { style: `color: ${ink}` }, record.type);
    const arrival = record.event === "deliver" || record.event === "drop";
    const { text } = (arrival && this.trace.record(record.cause)) || record; // A send's is shorter.
    return element("button",
      { class: record.id > state.id ? "row future" : "row", "data-id": record.id, "aria-current": record.id === current },
      element("span", { class: "when" }, record.time.toFixed(4)),
      element("svg", { width: this.width, height: ROW }, ...lifelines, mark),
      element("span", { class: "what", title: text }, name, " ", [...this.remarks(record), text].filter(Boolean).join(", ")));
  }

  remarks(record) {
    const { trace } = this;
    if (record.event === "drop") return ["lost"];
    if (record.event === "deliver") {
      const delay = record.time - (trace.record(record.cause)?.time ?? record.time);
      return [delay && `after ${duration(delay)}`];
    }
    const lost = record.event === "send" && trace.fate(record, "drop")?.targets.length;
    if (record.targets.length > 1) return [`${record.targets.length} targets`, lost && `${lost} lost`];
    return [lost && "lost"];
  }

  marks(record, lanes, { node, everyone }) {
    const from = lanes.get(record.source);
    if (record.event === "decision") return [element("path", { d: `M${from} ${MID - 4}l4 4l-4 4l-4 -4z` })];
    const sent = record.event === "send";
    const lost = sent ? this.trace.fate(record, "drop")?.targets ?? [] : record.event === "drop" ? record.targets : [];
    const late = sent && this.trace.fate(record, "deliver")?.time !== record.time;
    const own = everyone || record.source === node;
    const targets = record.targets.filter((target) => lanes.has(target) && (own || target === node));
    const ends = [from, ...targets.map((target) => lanes.get(target))];
    const line = `M${Math.min(...ends)} ${MID}H${Math.max(...ends)}`;
    const heads = targets.map((target) => {
      const x = lanes.get(target);
      const back = x > from ? -7 : 7;
      if (lost.includes(target)) return element("path", { d: `M${x - 4} ${MID - 4}l8 8m0 -8l-8 8`, stroke: colour("loss") });
      if (x === from) return element("path", { d: `M${x} ${MID - 4}h8a4 4 0 0 1 0 8h-8l4 -2.5m-4 2.5l4 2.5`, fill: "none" });
      return element("path", { d: `M${x} ${MID}l${back} -3v6z`, ...(late && { fill: colour("paper") }) });
    });
    return [
      element("path", { d: line, "stroke-dasharray": late ? "3 3" : "none" }),
      ...(record.targets[0] === record.source ? [] : [element("circle", { cx: from, cy: MID, r: 2.2 })]),
      ...heads,
    ];
  }

  describe(id) {
    const { trace } = this;
    const record = trace.record(id);
    if (!record) return $("record").replaceChildren();
    const targets = record.targets.length > 6 ? `${record.targets.length} targets` : record.targets.map((n) => trace.name(n)).join(",");
    const route = `${trace.name(record.source)}${targets && ` > ${targets}`}`;
    const cause = trace.record(record.cause);
    const link = cause && element("button", { class: "link", "data-id": cause.id }, `#${cause.id} ${cause.event} ${cause.type}`);
    $("record").replaceChildren(
      `#${id} ${record.event} ${record.type} ${route} ${record.text}`, ...(link ? [" · caused by ", link] : []));
  }
}

/** Return a test of whether a text has each of some words, or a dotted name that starts with it. */
function hasWords(words) {
  const patterns = words.split(/\s+/).filter(Boolean)
    .map((word) => new RegExp(`(?<![\\w.])${word.replace(/\W/g, "\\$&")}${/\d$/.test(word) ? "(?!\\d)" : ""}`, "i"));
  return (text) => patterns.every((pattern) => pattern.test(text));
}

function duration(seconds) {
  if (seconds >= 1 || seconds === 0) return `${seconds.toFixed(1)} s`;
  return `${Number((1000 * seconds).toPrecision(3))} ms`;
}

// The trace, and the state of the network at a cursor. A cursor is a time and the id of the last
// record that has happened, since many records can share an instant.

const EVENTS = ["send", "deliver", "drop", "decision"];
const OUT_OF_RANGE = -2;
const SIGNALS = new Map([
  ["CacheState", "broadcast"], ["CacheDelta", "broadcast"], ["StateRequest", "broadcast"],
  ["LockDown", "lock"], ["LockHonoured", "lock"], ["LockOverridden", "lock"],
  ["Delivery", "transfer"], ["Fetch", "station"], ["Fetched", "station"],
  ["Relayed", "transfer"], ["Prefetch", "ahead"], ["Push", "ahead"], ["Place", "ahead"], ["Prefetched", "ahead"],
  ["Failure", "loss"], ["Gone", "loss"], ["Retry", "loss"], ["TimedOut", "loss"], ["BatteryEmpty", "loss"],
  ["Refused", "loss"], ["Declined", "loss"], ["Multicast", "transfer"], ["Overheard", "transfer"],
  ["StationAway", "station"], ["Asked", "muted"], ["Spent", "muted"],
  ["Request", "muted"], ["UnitRequest", "muted"], ["Ask", "muted"], ["Snapshot", "muted"],
]);

const $ = (id) => document.getElementById(id);
const palette = new Map();

function colour(name) {
  if (!palette.has(name)) palette.set(name, getComputedStyle(document.body).getPropertyValue(`--${name}`));
  return palette.get(name);
}

const typeColour = (type) => colour(SIGNALS.get(type) ?? "ink");

/** Make an element. Strings among its children become text, never markup. */
function element(tag, attributes = {}, ...children) {
  const made = /^(svg|g|path|rect|circle|text)$/.test(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Return a cleared context that draws in CSS pixels, with its width and height. */
function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const scale = devicePixelRatio;
  const size = [Math.round(width * scale), Math.round(height * scale)];
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(scale, 0, 0, scale, 0, 0);
  pen.clearRect(0, 0, width, height);
  return [pen, width, height];
}

/** Count the leading items of 0 to length - 1 that pass a test. */
function countWhile(length, passes) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const isNamed = (unit, name) => name !== "" && `${unit}.`.startsWith(`${name}.`);

class Trace {
  static async load() {
    const bytes = Uint8Array.from(atob($("data").textContent), (c) => c.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    return new Trace(await new Response(stream).json());
  }

  constructor(data) {
    Object.assign(this, data);
    this.count = this.records.time.length;
    this.last = this.first + this.count - 1;
    this.devices = this.network ? this.network.expiry.length : 0;
    for (const type of this.network?.announcements ?? []) SIGNALS.set(type, "broadcast");
    this.fates = { deliver: new Map(), drop: new Map() };
    this.records.event.forEach((event, i) => {
      this.fates[EVENTS[event]]?.set(this.records.cause[i], this.first + i);
    });
  }

  record(id) {
    const [columns, i] = [this.records, id - this.first];
    if (!(i >= 0 && i < this.count)) return null;
    return {
      id,
      time: columns.time[i],
      cause: columns.cause[i],
      event: EVENTS[columns.event[i]],
      type: this.types[columns.type[i]],
      source: columns.source[i],
      targets: this.lists[columns.targets[i]],
      text: this.texts[columns.text[i]],
    };
  }

  /** Return the record of a send's delivery or drop, if there is one. */
  fate(send, event) {
    return this.record(this.fates[event].get(send.id));
  }

  idAt(time) {
    return this.first - 1 + countWhile(this.count, (i) => this.records.time[i] <= time);
  }

  name(node) {
    return String(this.nodes[node]).replace(/^base_station\[(\d+)\]$/, "BS $1");
  }

  title(node) {
    return node < this.devices ? `Device ${node}` : this.name(node).replace(/^BS /, "Base station ");
  }

  willing(node, id) {
    const { willing, turns } = this.network.holders[node];
    return turns.findLast(([at]) => at <= id)?.[1] ?? willing;
  }

  frame(id) {
    const { frames } = this.network;
    return frames[countWhile(frames.length, (i) => frames[i].id <= id) - 1];
  }

  /** Return the way from one point to another, which may cross the edge of a wrapped region. */
  offset([x0, y0], [x1, y1]) {
    const side = this.network?.wrap;
    return [x1 - x0, y1 - y0].map((way) => (side ? way - side * Math.round(way / side) : way));
  }

  /** Return a cache's units and locks, or null if the trace does not tell. */
  cache(node, id) {
    const holder = this.network.holders[node];
    if (!holder || holder.cacheGap) return null;
    const changes = holder.cache; // Triples: a record's id, the units, the locks.
    const at = 3 * (countWhile(changes.length / 3, (i) => changes[3 * i] <= id) - 1);
    const { contents } = this.network;
    return { units: contents[changes[at + 1]], locks: holder.lockGap ? [] : contents[changes[at + 2]] };
  }

  /** Return the spans in which a device was wrong about a neighbour, in order of their start. */
  episodes(device) {
    if (!this.network) return [];
    const { times, reasons, episodes } = this.network.stale;
    if (device !== this.stale?.device) {
      const list = (episodes[device] ?? []).map(([node, end, ...phases]) => ({
        node,
        start: times[phases[0]],
        end: times[end] ?? Infinity,
        /** Return the words, and the id of the record that they name. */
        reasonAt: (time) => reasons[phases[2 * countWhile(phases.length / 2, (i) => times[phases[2 * i]] <= time) - 1]],
      }));
      this.stale = { device, list };
    }
    return this.stale.list;
  }

  /** Return the episodes that a device is in at a time. */
  wrongAt(device, time) {
    return this.episodes(device).filter(({ start, end }) => start <= time && time < end);
  }

  /** Return a device's neighbours, nearest first, each with what it is believed to hold. */
  view(device, { id, time }) {
    const { holders, states, expiry } = this.network;
    const changes = holders[device]?.beliefs ?? []; // Triples: a record's id, a neighbour, its state.
    const latest = new Map();
    for (let i = 0; i < changes.length && changes[i] <= id; i += 3) latest.set(changes[i + 1], changes[i + 2]);
    const { places } = this.frame(id);
    const place = (node) => places.slice(2 * node, 2 * node + 2);
    const entries = [];
    for (const [node, state] of latest) {
      if (state === OUT_OF_RANGE) continue;
      const [sent, units, phantoms = []] = states[state] ?? [];
      const heard = units && !(expiry[device] !== null && sent < time - expiry[device]);
      const distance = places.length ? Math.hypot(...this.offset(place(device), place(node))) : 0;
      entries.push({ node, distance, age: heard ? time - sent : null, believed: heard ? units : [], phantoms });
    }
    return entries.sort((a, b) => a.distance - b.distance || a.node - b.node);
  }
}

// The map: where devices are, and what is on the air between them.

const FADE = 1.2; // The seconds of playing time for which a message stays visible.
const MOST_MARKS = 1500;
const MOST_RIPPLES = 8; // When more devices broadcast at once, each gets one small ring.
const LARGE = 10; // A node of this radius has room for its number.
const FEW = 30; // Up to this many nodes are drawn large, with their names.
const NOTES = new Map([["BatteryEmpty", "battery empty"], ["Refused", "refused"]]);

class NetworkMap {
  constructor(trace, choose, redraw) {
    this.trace = trace;
    this.canvas = $("map");
    this.points = [];
    this.bounds = this.measure();
    this.fit();
    this.listen(choose, redraw);
  }

  fit() {
    const [left, bottom, right, top] = this.bounds;
    this.centre = [(left + right) / 2, (bottom + top) / 2];
    this.zoom = 1;
  }

  /** Return where each node is, in metres. Modules that have no place stand in a ring. */
  places(id) {
    const { network, nodes, devices } = this.trace;
    const ring = (count) => Array.from({ length: count }, (_, i) => {
      const angle = Math.PI - (2 * Math.PI * i) / count;
      return [Math.cos(angle), Math.sin(angle)];
    });
    if (!network) return ring(nodes.length);
    if (network.placeless) return [...ring(devices), ...network.stations.map((_, i) => [0, -0.2 * i])];
    const { places } = this.trace.frame(id);
    return [...Array.from({ length: devices }, (_, i) => places.slice(2 * i, 2 * i + 2)), ...network.stations];
  }

  measure() {
    const bounds = [Infinity, Infinity, -Infinity, -Infinity];
    const { network } = this.trace;
    for (const { id } of network && !network.placeless ? network.frames : [{}]) {
      for (const place of this.places(id)) {
        for (const axis of [0, 1]) {
          bounds[axis] = Math.min(bounds[axis], place[axis]);
          bounds[axis + 2] = Math.max(bounds[axis + 2], place[axis]);
        }
      }
    }
    return bounds[0] === Infinity ? [0, 0, 0, 0] : bounds;
  }

  listen(choose, redraw) {
    const { canvas } = this;
    let travelled = 0;
    canvas.onpointerdown = (event) => {
      travelled = 0;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (event.buttons) {
        travelled += Math.hypot(event.movementX, event.movementY);
        this.centre[0] -= event.movementX / this.scale;
        this.centre[1] += event.movementY / this.scale;
        redraw();
      }
      const node = this.nodeAt(event);
      canvas.style.cursor = node < 0 ? "grab" : "pointer";
      canvas.title = node < 0 ? "" : this.trace.title(node);
    };
    canvas.onclick = (event) => {
      if (travelled < 5 && this.nodeAt(event) >= 0) choose({ node: this.nodeAt(event) });
    };
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const zoom = clamp(this.zoom * Math.exp(-event.deltaY / 400), 0.3, 200);
      const shift = (1 - this.zoom / zoom) / this.scale; // Keeps the point under the pointer still.
      this.centre[0] += (event.offsetX - canvas.clientWidth / 2) * shift;
      this.centre[1] -= (event.offsetY - canvas.clientHeight / 2) * shift;
      this.zoom = zoom;
      redraw();
    }, { passive: false });
    $("fit").onclick = () => {
      this.fit();
      redraw();
    };
  }

  nodeAt({ offsetX, offsetY }) {
    let [nearest, least] = [-1, this.radius + 9];
    this.points.forEach(([x, y], node) => {
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance < least) [nearest, least] = [node, distance];
    });
    return nearest;
  }

  draw(state) {
    const { trace } = this;
    const [pen, width, height] = surface(this.canvas);
    this.pen = pen;
    this.where = trace.network?.placesGap ? [] : this.places(state.id);
    const few = this.where.length <= FEW;
    const [left, bottom, right, top] = this.bounds;
    const margin = few ? 100 : 17;
    const fitting = Math.min((width - 2 * margin) / (right - left), (height - 2 * margin) / (top - bottom));
    this.scale = this.zoom * (Number.isFinite(fitting) ? Math.max(fitting, 1e-9) : 1);
    this.radius = few ? 14 : clamp(70 * Math.sqrt(this.zoom / this.where.length), 1.5, 12);
    this.points = this.where.map(([x, y]) => [
      width / 2 + (x - this.centre[0]) * this.scale,
      height / 2 - (y - this.centre[1]) * this.scale,
    ]);
    if (trace.network?.placesGap) return this.label(trace.network.placesGap, width / 2, height / 2, "muted");
    const edges = trace.network && trace.frame(state.id).edges;
    if (edges) this.drawEdges(edges, state);
    this.drawConnections();
    if (trace.network && !trace.network.placeless) {
      this.drawCoverage(state);
      this.drawLinks();
      if (!edges) this.drawRange(state);
      this.drawScale(height);
    }
    this.drawNodes(state);
    if (trace.network) this.drawTransfers(state);
    this.drawMessages(state);
    if (few && trace.network) {
      const roomy = this.points.length <= FEW / 3; // Or the lists would cover one another.
      this.points.forEach((point, node) => (roomy || node === state.node) && this.drawCache(node, point, state));
    }
    if (this.radius < LARGE && state.node < trace.devices) {
      const [x, y] = this.points[state.node];
      this.label(state.node, x, y - 20, "ink", "700 13px");
    }
  }

  /** Shade what each base station covers, so that overlaps come out darker. */
  drawCoverage({ node, id }) {
    const { pen, trace } = this;
    const absent = new Set(trace.frame(id).absent);
    trace.network.coverage.forEach((metres, station) => {
      if (metres === null || absent.has(trace.devices + station)) return;
      const chosen = node === trace.devices + station;
      this.circle(this.points[trace.devices + station], metres * this.scale);
      pen.fillStyle = colour("station");
      pen.globalAlpha = chosen ? 0.16 : 0.05;
      pen.fill();
      pen.globalAlpha = chosen ? 1 : 0.3;
      this.stroke("station", 1);
    });
    pen.globalAlpha = 1;
  }

  drawLinks() {
    for (const ends of this.trace.network.links) {
      this.path(...ends.map((station) => this.points[this.trace.devices + station]));
      this.stroke("station", 1.2, [2, 4]);
    }
  }

  drawEdges(edges, { node }) {
    for (const ends of edges) {
      this.path(...ends.map((end) => this.points[end]));
      this.stroke(ends.includes(node) ? "muted" : "faint", 1);
    }
  }

  /** Draw a custom network's connections, each with an arrowhead at its target. */
  drawConnections() {
    for (const ends of this.trace.connections) {
      const [[x0, y0], [x1, y1]] = ends.map((end) => this.points[end]);
      const angle = Math.atan2(y1 - y0, x1 - x0);
      const back = (length, turn = 0) => [x1 - length * Math.cos(angle + turn), y1 - length * Math.sin(angle + turn)];
      const tip = this.radius + 3;
      this.path([x0, y0], back(tip), back(tip + 8, 3 / (tip + 8)), back(tip + 8, -3 / (tip + 8)), back(tip));
      this.stroke("muted", 1.2);
    }
  }

  drawRange({ node }) {
    if (node >= this.trace.devices) return;
    const { pen } = this;
    this.circle(this.points[node], this.trace.network.range * this.scale);
    pen.fillStyle = colour("wash");
    pen.fill();
    this.stroke("faint", 1, [4, 4]);
  }

  drawScale(height) {
    const metres = roundDown(110 / this.scale);
    const [x, y, length] = [16, height - 14, metres * this.scale];
    this.path([x, y - 4], [x, y], [x + length, y], [x + length, y - 4]);
    this.stroke("muted", 1);
    this.label(`${metres} m`, x + length / 2, y - 10, "muted");
  }

  drawNodes(state) {
    const { trace, pen, radius } = this;
    const absent = new Set(trace.network ? trace.frame(state.id).absent : []);
    const near = new Set(state.view.map((entry) => entry.node));
    const large = radius >= LARGE;
    this.points.forEach(([x, y], node) => {
      const cache = trace.network && trace.cache(node, state.id);
      const holds = cache?.units.some((unit) => isNamed(unit, state.unit));
      const [chosen, station] = [node === state.node, trace.network && node >= trace.devices];
      const plain = near.has(node) || large ? "muted" : "faint";
      const size = holds || chosen ? Math.max(radius, 4.5) : radius;
      pen.globalAlpha = absent.has(node) ? 0.2 : 1;
      if (station) this.path([x, y - 13], [x + 10, y + 7], [x - 10, y + 7], [x, y - 13]);
      else this.circle([x, y], size);
      pen.fillStyle = colour(holds ? "holder" : station ? "station" : chosen ? "ink" : plain);
      pen.fill();
      if (chosen) {
        this.circle([x, y], station ? 17 : size + 3);
        this.stroke("ink", 1.5);
      }
      const locks = cache?.locks.filter((unit) => !state.unit || isNamed(unit, state.unit));
      if (locks?.length) {
        // Half of a large network can be locked at once, which would hide all else.
        if (!(large || chosen || near.has(node) || state.unit)) pen.globalAlpha *= 0.35;
        const half = size + (chosen ? 6 : large ? 4 : 2.5);
        pen.beginPath();
        pen.roundRect(x - half, y - half, 2 * half, 2 * half, half / 4);
        this.stroke("lock", large ? 2.5 : 1.5);
      }
      if (node < trace.devices && large) this.label(node, x, y + 0.5, "paper", "600 12px");
      else if (node >= trace.devices && (chosen || this.points.length - trace.devices <= FEW)) this.label(trace.name(node), x, y + radius + 16, "ink", "600 11px");
    });
    pen.globalAlpha = 1;
  }

  drawCache(node, [x, top], { id }) {
    const { units = [], locks } = (node < this.trace.devices && this.trace.cache(node, id)) || {};
    const y = top + this.radius + 18;
    const shown = units.length > 6 ? [...units.slice(0, 5), `+${units.length - 5}`] : units;
    shown.forEach((unit, i) => this.label(unit, x, y + 14 * i, locks.includes(unit) ? "lock" : "muted"));
  }

  drawTransfers({ time, unit: wanted }) {
    for (const [start, end, from, to, unit, mode, ahead] of this.trace.network.transfers) {
      if (start > time || end < time) continue;
      if (mode === "overheard") {
        this.arrow(from, to, "muted", 1);
        continue;
      }
      const ink = isNamed(unit, wanted) ? "holder" : ahead ? "ahead" : mode === "d2d" ? "transfer" : "station";
      const middle = this.arrow(from, to, ink, 2.2);
      if (middle && this.radius >= LARGE) this.label(unit, middle[0], middle[1] - 11, ink, "600 11px");
    }
  }

  drawMessages({ id, time, speed, hidden, node: chosen }) {
    const { trace, pen } = this;
    const broadcasts = new Map(); // The age of each device's latest.
    for (let n = id; n > id - MOST_MARKS; n--) {
      const record = trace.record(n);
      const age = record ? (time - record.time) / (FADE * speed) : 1;
      if (age >= 1) break;
      const { event, type, source, targets } = record;
      if (hidden.has(type)) continue;
      pen.globalAlpha = 1 - 0.75 * age;
      const failed = type === "Failure" || (type === "Prefetched" && record.text.includes("reason="));
      if (event === "drop" || (event === "deliver" && failed)) {
        for (const target of targets) this.cross(this.points[target]);
      } else if (event === "decision" && SIGNALS.get(type) === "loss") {
        this.cross(this.points[source]);
        if (NOTES.has(type)) this.label(NOTES.get(type), this.points[source]?.[0], this.points[source]?.[1] - this.radius - 12, "loss");
      } else if (event === "send" && trace.network?.announcements.includes(type)) {
        if (!broadcasts.has(source)) broadcasts.set(source, age);
      } else if (event === "send" && !["Delivery", "Relayed", "Prefetched", "Overheard", "Fetched"].includes(type)) {
        const width = type === "LockDown" || !trace.network ? 2.2 : 1;
        for (const target of targets) this.arrow(source, target, SIGNALS.get(type) ?? "ink", width, 0.22);
      }
    }
    for (const [node, age] of broadcasts) {
      this.ripple(node, age, node === chosen ? 1 : broadcasts.size <= MOST_RIPPLES ? 0.14 : 0);
    }
    pen.globalAlpha = 1;
  }

  /** Draw rings that spread from a device, and its whole range with some emphasis. */
  ripple(node, age, emphasis) {
    const { pen, radius } = this;
    const point = this.points[node];
    if (!point || !this.trace.network) return;
    pen.globalAlpha = 1 - 0.75 * age;
    for (const gap of emphasis ? [7 + 3 * radius * age, 7 + 3 * radius * (age + 0.4)] : [2 + 4 * age]) {
      this.circle(point, radius + gap);
      this.stroke("broadcast", 1.3);
    }
    if (!emphasis || this.trace.network.placeless) return;
    pen.globalAlpha *= emphasis;
    this.circle(point, this.trace.network.range * this.scale);
    this.stroke("broadcast", 1.3);
  }

  /** Draw an arrow between two nodes, bowed to one side if asked, and return its midpoint. */
  arrow(from, to, ink, width, bow = 0) {
    if (!this.points[from] || !this.points[to] || from === to) return null;
    const { pen, radius } = this;
    const [dx, dy] = this.trace.offset(this.where[from], this.where[to]).map((way) => way * this.scale);
    const end = this.points[to];
    const start = [end[0] - dx, end[1] + dy];
    const bend = [end[0] - dx / 2 - dy * bow, end[1] + dy / 2 - dx * bow];
    const towards = (point, distance) => {
      const share = Math.min(0.9, distance / Math.hypot(bend[0] - point[0], bend[1] - point[1]));
      return point.map((value, axis) => value + (bend[axis] - value) * share);
    };
    const gap = radius + (radius >= LARGE ? 6 : 1);
    const [tip, neck] = [towards(end, gap), towards(end, gap + 4 + 2.4 * width)];
    this.path(towards(start, gap));
    pen.quadraticCurveTo(...bend, ...neck);
    this.stroke(ink, width);
    const [wx, wy] = [(tip[1] - neck[1]) * 0.48, (neck[0] - tip[0]) * 0.48];
    this.path(tip, [neck[0] + wx, neck[1] + wy], [neck[0] - wx, neck[1] - wy]);
    pen.fillStyle = colour(ink);
    pen.fill();
    return bend;
  }

  cross(point) {
    if (!point) return;
    const [aside, arm] = this.radius >= LARGE ? [this.radius + 2, 5] : [this.radius + 1, 3];
    const [x, y] = [point[0] + aside, point[1] - aside];
    this.path([x - arm, y - arm], [x + arm, y + arm], [x, y], [x - arm, y + arm], [x + arm, y - arm]);
    this.stroke("loss", 1.7);
  }

  path(first, ...rest) {
    this.pen.beginPath();
    this.pen.moveTo(...first);
    for (const point of rest) this.pen.lineTo(...point);
  }

  circle([x, y], radius) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
  }

  stroke(ink, width, dashes = []) {
    Object.assign(this.pen, { strokeStyle: colour(ink), lineWidth: width, lineJoin: "round" });
    this.pen.setLineDash(dashes);
    this.pen.stroke();
  }

  label(words, x, y, ink, font = "11px") {
    const { pen } = this;
    Object.assign(pen, { font: `${font} ${colour("sans")}`, textAlign: "center", textBaseline: "middle" });
    if (ink !== "paper") {
      Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3 });
      pen.setLineDash([]);
      pen.strokeText(words, x, y);
    }
    pen.fillStyle = colour(ink);
    pen.fillText(words, x, y);
  }
}

/** Return the largest of 1, 2 or 5 times a power of ten that does not exceed a number. */
function roundDown(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return Number(([5, 2, 1].find((lead) => lead * power <= number) * power).toPrecision(1));
}

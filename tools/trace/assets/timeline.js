// Behind the time slider: how busy the network is, and the chosen device's lock-downs and stale views.

const BAR = 4;
const AXIS = 14;
const STALE = 24;

class Timeline {
  constructor(trace) {
    this.trace = trace;
    Object.assign($("time"), { min: trace.start, max: trace.stop });
    $("time").onpointermove = ({ offsetX, target }) => {
      const time = trace.start + (offsetX / target.clientWidth) * (trace.stop - trace.start);
      target.title = trace.wrongAt(this.node, time)
        .map(({ node, start, reasonAt }) => `Wrong about ${node} since ${start.toFixed(3)} s: ${reasonAt(time)[0]}`)
        .join("\n");
    };
  }

  draw({ time, node }) {
    $("time").value = time;
    $("clock").textContent = `${time.toFixed(3)} s`;
    const key = `${node} ${$("activity").clientWidth}`;
    if (key !== this.key) this.drawActivity(node);
    Object.assign(this, { key, node });
  }

  drawActivity(node) {
    const { trace } = this;
    const [pen, width, height] = surface($("activity"));
    const span = trace.stop - trace.start || 1;
    const x = (time) => ((time - trace.start) / span) * width;
    const counts = new Array(Math.floor(width / BAR) + 1).fill(0);
    for (const time of trace.records.time) counts[Math.floor(x(time) / BAR)]++;
    // The first announcements all come at once, and must not flatten the rest.
    const tallest = Math.max(1, ...counts.slice(1));
    const [top, floor] = [trace.network ? STALE : 0, height - AXIS];
    this.drawEpisodes(pen, trace.episodes(node), x);
    pen.fillStyle = colour("faint");
    pen.fillRect(0, floor, width, 1);
    pen.globalAlpha = 0.6;
    counts.forEach((count, i) => pen.fillRect(i * BAR, floor, BAR - 1, -Math.min(1, count / tallest) * (floor - top - 7)));
    pen.globalAlpha = 1;
    pen.fillStyle = colour("lock");
    const lock = trace.types.indexOf("LockDown");
    trace.records.type.forEach((type, i) => {
      const record = type === lock && trace.record(trace.first + i);
      if (record && (record.source === node || record.targets.includes(node))) pen.fillRect(x(record.time) - 2, top, 5, 5);
    });
    Object.assign(pen, { fillStyle: colour("muted"), font: `10px ${colour("sans")}` });
    const step = roundDown((span * 170) / Math.max(width, 1));
    for (let n = Math.ceil(trace.start / step); x(n * step) < width - 36; n++) {
      pen.fillRect(x(n * step), floor, 1, 5);
      pen.fillText(`${Number((n * step).toPrecision(12))} s`, x(n * step) + 4, height - 2);
    }
  }

  /** Draw a bar for each episode in the first free lane, or a tick if it is too short to see. */
  drawEpisodes(pen, episodes, x) {
    const [ends, bars] = [[], []];
    Object.assign(pen, { fillStyle: colour("loss"), globalAlpha: 0.25 });
    for (const { start, end } of episodes) {
      const [left, right] = [x(start), x(Math.min(end, this.trace.stop))];
      if (right - left < 2) {
        pen.fillRect(left, STALE - 4, 1, 3);
        continue;
      }
      const lane = [...ends, -Infinity].findIndex((taken) => taken <= left);
      ends[lane] = right;
      bars.push([left, right, lane]);
    }
    const pitch = Math.min(5, (STALE - 5) / ends.length);
    pen.globalAlpha = 1;
    for (const [left, right, lane] of bars) pen.fillRect(left, lane * pitch, right - left - 1, 0.75 * pitch);
  }
}

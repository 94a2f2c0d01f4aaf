// A device's cache, beside what it believes of its neighbours and what they really hold.

const MEANINGS = {
  gone: "Gone since it was announced",
  phantom: "A false positive: not held when it was announced",
  unknown: "Held, and unknown to this device",
  locked: "Locked down",
};

class Inspector {
  constructor(trace, choose) {
    this.trace = trace;
    $("inspector").onclick = (event) => {
      const { unit, node, id } = event.target.closest("[data-unit], [data-node], [data-id]")?.dataset ?? {};
      if (id) choose({ id: Number(id) });
      else if (unit) choose({ unit: unit === this.unit ? "" : unit });
      else if (node) choose({ node: Number(node) });
    };
  }

  draw(state) {
    const { trace } = this;
    const holder = trace.network.holders[state.node];
    const cache = trace.cache(state.node, state.id);
    const episodes = new Map(trace.wrongAt(state.node, state.time).map((episode) => [episode.node, episode]));
    const entries = state.view.map((entry) => ({
      ...this.judged(entry, state.id),
      since: episodes.get(entry.node)?.start,
      reason: episodes.get(entry.node)?.reasonAt(state.time),
    }));
    this.unit = state.unit;
    const serves = holder && trace.willing(state.node, state.id);
    // Laying out a table is the dearest part of a frame, so when only ages differ it is kept.
    const key = JSON.stringify([state.node, state.unit, serves, cache, entries], (name, value) =>
      (name === "age" ? value === null : name === "distance" ? undefined : value));
    if (key !== this.key) {
      this.key = key;
      $("subject").textContent = trace.title(state.node);
      $("profile").textContent = !holder ? "" : [
        `policy ${holder.policy}`,
        ...(state.node < trace.devices ? [`signaling ${holder.signaling}`] : []),
        ...(serves ? [] : ["serves nobody"]),
      ].join(" · ");
      const locked = (unit) => cache.locks.includes(unit) && "locked";
      $("cache").replaceChildren(...(cache ? this.chips(cache.units, locked) : [muted(holder?.cacheGap ?? "It has none.")]));
      if (cache && holder.lockGap) $("cache").append(muted("Locks are not known."));
      $("view").replaceChildren(this.table(holder, entries));
      const judged = entries.filter((entry) => entry.right !== null);
      const wrong = judged.filter((entry) => !entry.right).length;
      $("verdict").classList.toggle("wrong", wrong > 0);
      const verdict = wrong ? `wrong about ${wrong}` : `right about ${judged.length}`;
      const phantoms = judged.flatMap((entry) => entry.believed.filter((unit) => entry.phantoms.includes(unit) && !entry.held.includes(unit))).length;
      const named = phantoms ? `, with ${phantoms} false positive${phantoms > 1 ? "s" : ""}` : "";
      $("verdict").textContent = judged.length ? `${verdict} of ${judged.length} neighbours${named}` : "";
    }
    $("view").querySelectorAll("tbody tr").forEach(({ cells }, i) => {
      const { distance, age } = entries[i];
      cells[1].textContent = `${distance.toFixed(0)} m`;
      cells[2].textContent = age === null ? "–" : duration(age);
    });
  }

  judged(entry, id) {
    const held = this.trace.cache(entry.node, id)?.units ?? null;
    const willing = this.trace.willing(entry.node, id);
    const same = held?.length === entry.believed.length && held.every((unit) => entry.believed.includes(unit));
    const misled = entry.believed.length > 0; // One that serves nobody has nothing to give.
    return { ...entry, held, willing, right: held && (willing || misled) ? willing && same : null };
  }

  table(holder, entries) {
    if (!holder?.listens) return element("p", {}, "It runs no signaling, so it knows of no neighbour.");
    if (holder.tableGap) return element("p", {}, holder.tableGap);
    if (!entries.length) return element("p", {}, "No device is in range.");
    const names = ["Neighbour", "Distance", "Age", "Believed to hold, next victim first", "Really holds"];
    const rows = entries.map(({ node, age, believed, phantoms, held, willing, right, since, reason }) => {
      const gone = (unit) => held && !held.includes(unit) && (phantoms.includes(unit) ? "phantom" : "gone");
      const unknown = (unit) => willing && !believed.includes(unit) && "unknown";
      const silence = muted(willing ? "not known" : "serves nobody");
      const truth = !held ? [muted("not recorded")] : right ? [muted("the same")] : this.chips(held, unknown);
      const why = right === false ? [element("p", { class: "why" }, ...this.why(since, reason))] : [];
      return element("tr", { class: right === false ? "wrong" : "" },
        element("td", {}, element("button", { class: "link", "data-node": node }, String(node))),
        element("td"),
        element("td"),
        element("td", {}, ...(age === null ? [silence] : this.chips(believed, gone)), ...why),
        element("td", {}, ...truth));
    });
    return element("table", {},
      element("thead", {}, element("tr", {}, ...names.map((name) => element("th", {}, name)))),
      element("tbody", {}, ...rows));
  }

  why(since, reason) {
    if (!reason) return [muted("right again within this instant")];
    const [words, id] = reason;
    const link = this.trace.record(id) && element("button", { class: "link", "data-id": id }, words);
    return [link || words, muted(` · since ${since.toFixed(3)} s`)];
  }

  chips(units, style) {
    if (!units.length) return [muted("nothing")];
    return units.map((unit) => {
      const classes = ["unit", style(unit), isNamed(unit, this.unit) && "chosen"].filter(Boolean);
      const title = classes.map((name) => MEANINGS[name]).find(Boolean) ?? "";
      return element("button", { class: classes.join(" "), "data-unit": unit, title }, unit);
    });
  }
}

const muted = (words) => element("span", { class: "muted" }, words);

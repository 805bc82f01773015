"use strict";
// The ball in its flight's own plane: position, velocity and energy against time, and the table of its points.

const [ALONG_INK, UP_INK] = ["#0a74b8", INK.accent];
const column = (field, at) => (flight) => flight.plane[field].map((pair) => pair[at]);
const BALL_PLOTS = {
  position: {
    unit: "m",
    curves: [
      { name: "x", color: ALONG_INK, fitted: column("fitted_m", 0), seen: column("seen_m", 0) },
      { name: "y", color: UP_INK, fitted: column("fitted_m", 1), seen: column("seen_m", 1) },
    ],
  },
  velocity: {
    unit: "m/s",
    curves: [
      { name: "vx", color: ALONG_INK, fitted: column("fitted_m_s", 0), seen: column("seen_m_s", 0) },
      { name: "vy", color: UP_INK, fitted: column("fitted_m_s", 1), seen: column("seen_m_s", 1) },
    ],
  },
  energy: {
    unit: "J/kg",
    curves: [
      { name: "kinetic", color: ALONG_INK, fitted: ({ plane }) => plane.kinetic_j_kg },
      { name: "potential", color: UP_INK, fitted: ({ plane }) => plane.potential_j_kg },
      { name: "total", color: INK.dark, fitted: ({ plane }) => plane.energy_j_kg },
    ],
  },
};

class BallPlots extends TimePlots {
  constructor(clock) {
    super(clock, Object.keys(BALL_PLOTS));
    this.mode = "throw";
    this.listed = null;
    byId("copy-points").addEventListener("click", () => copyPoints(throwOf(clock.flight) ?? DATA.throws[0]));
    choice(byId("ball-span"), (mode) => this.change({ mode }))(this.mode);
  }

  /** The present flight, with the rest of its throw. */
  view() {
    if (this.mode === "clip") return { name: "clip", title: "the whole clip", span_s: CLIP_SPAN_S, zero_s: 0, flights: FLIGHTS };
    const places = throwOf(this.clock.flight)?.flights ?? [this.clock.flight];
    const flights = places.map((place) => FLIGHTS[place]);
    const [start_s, end_s] = [flights[0].start_s, flights.at(-1).end_s];
    const margin_s = 0.03 * (end_s - start_s);
    const title = FLIGHTS[throwOf(this.clock.flight)?.flight ?? this.clock.flight].name;
    return { name: places.join(), title, span_s: [start_s - margin_s, end_s + margin_s], zero_s: 0, flights };
  }

  chart(id, view) {
    const { unit, curves } = BALL_PLOTS[id];
    const x = view.flights.flatMap(({ slots }) => [...slots.map((slot) => DATA.time_s[slot]), null]);
    const trace = (name, values) => ({
      x,
      y: view.flights.flatMap((flight) => [...values(flight), null]).map((value) => shown(value, unit)),
      hovertemplate: `${name} %{y:.2f} ${unitName(unit)}<extra></extra>`,
    });
    const traces = curves.flatMap(({ name, color, fitted, seen }) => [
      ...(seen ? [{ ...trace(`seen ${name}`, seen), mode: "markers", opacity: 0.6, marker: { color, size: 5, symbol: "circle-open" } }] : []),
      { ...trace(name, fitted), mode: "lines", line: { color, width: 1.8 } },
    ]);
    return [traces, { xaxis: timeAxis(view, `time (s), ${view.title}`), yaxis: { title: unitName(unit), rangemode: "tozero" } }];
  }

  key(id) {
    return BALL_PLOTS[id].curves.map(({ name, color }) => keyEntry(`━ ${name}`, color));
  }

  update(everyPlot) {
    super.update(everyPlot);
    if (this.listed !== this.clock.flight) listPoints(FLIGHTS[(this.listed = this.clock.flight)]);
  }
}

function listPoints({ name, slots, plane }) {
  const table = byId("points").querySelector("table");
  const length = (value) => (value === null ? "–" : shown(value, "m").toFixed(2));
  const addRow = (part, tag, texts) =>
    part.insertRow().append(...texts.map((textContent) => Object.assign(document.createElement(tag), { textContent, className: "figure" })));
  table.replaceChildren();
  addRow(table.createTHead(), "th", ["time (s)", ...["seen x", "seen y", "fitted x", "fitted y"].map((text) => `${text} (${unitName("m")})`)]);
  const body = table.createTBody();
  slots.forEach((slot, row) => addRow(body, "td", [DATA.time_s[slot].toFixed(3), ...[...plane.seen_m[row], ...plane.fitted_m[row]].map(length)]));
  byId("points").querySelector("span").textContent = name;
}

/** Put a throw's rows of points.csv on the clipboard, with the tabs and the decimal mark that a spreadsheet here takes. */
async function copyPoints({ number, flight, points }) {
  const cell = (value) => value?.toLocaleString(undefined, { useGrouping: false, maximumFractionDigits: 5, numberingSystem: "latn" }).replace("−", "-") ?? "";
  const text = [DATA.point_columns, ...points.map((row) => [number, ...row].map(cell))].map((cells) => `${cells.join("\t")}\n`).join("");
  const said = byId("copied");
  if (!points.length) return (said.textContent = "This flight was filmed end on, so its points cannot be put into metres.");
  try {
    await navigator.clipboard.writeText(text);
    said.textContent = `Copied ${points.length} points of ${FLIGHTS[flight].name}. Paste them into a spreadsheet.`;
  } catch {
    const box = Object.assign(document.createElement("textarea"), { value: text, readOnly: true, rows: 6 });
    said.replaceChildren("This browser keeps its clipboard shut. Copy them from here:", box);
    box.select();
  }
}

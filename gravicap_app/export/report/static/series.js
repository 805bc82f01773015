"use strict";
// How well a throw repeats: the arcs laid over each other, and each throw's figures with the ± that is its own.

const MOST_LARGE_DOTS = 60;

/** `onPick` gets the place of a flight that is clicked. */
function drawSeries(onPick) {
  const throws = DATA.throws.filter(({ repeats }) => repeats);
  if (!throws.length) return;
  const few = throws.length <= THROW_INKS.length;
  const ink = (each) => (few ? throwInk(each) : PEOPLE.length > 1 && each.person !== null ? PEOPLE[each.person].ink : INK.accent);
  const arcs = throws.map((each) => ({
    x: each.arc_m.map(([along]) => shown(along, "m")),
    y: each.arc_m.map(([, up]) => shown(up, "m")),
    customdata: each.arc_m.map(() => each.flight),
    mode: "lines",
    opacity: few ? 1 : 0.5,
    line: { color: ink(each), width: few ? 2.2 : 1.5 },
    hovertemplate: `${FLIGHTS[each.flight].name}<extra></extra>`,
  }));
  drawChart(byId("arcs"), arcs, {
    xaxis: { title: `along the floor (${unitName("m")})` },
    yaxis: { title: `height (${unitName("m")})`, scaleanchor: "x" },
    hovermode: "closest",
  });
  const players = PEOPLE.length > 1 ? PEOPLE.map(({ name, ink }) => keyEntry(`━ ${name}`, ink)) : [];
  keyOf("arcs").replaceChildren(...(few ? throws.map((each) => keyEntry(`━ ${FLIGHTS[each.flight].name}`, ink(each))) : players));
  for (const [id, unit] of Object.entries(DATA.series_units)) {
    const xaxis = { showgrid: false, zeroline: false, ...wholeTicks(DATA.throws.length) };
    const dotted = throws.filter((each) => each.figures[id]);
    const yaxis = { title: unit === "°" ? "degrees" : unitName(unit) };
    drawChart(byId(id), [seriesTrace(dotted, id, unit, ink)], { xaxis, yaxis, hovermode: "closest" });
    onDotClick(byId(id), (row) => onPick(dotted[row].flight));
  }
  byId("arcs").on("plotly_click", ({ points }) => onPick(points[0].customdata));
}

function seriesTrace(throws, id, unit, ink) {
  const figures = throws.map((each) => each.figures[id]);
  return {
    x: throws.map(({ number }) => number),
    y: figures.map(({ value }) => shown(value, unit)),
    error_y: { array: figures.map(({ own_plus_minus }) => shown(own_plus_minus, unit)), color: "#b5bdc9", thickness: 1.5, width: 0 },
    text: figures.map(({ text }, row) => `${FLIGHTS[throws[row].flight].name}: ${text}`),
    hoverinfo: "text",
    mode: "markers",
    marker: { color: throws.map(ink), size: throws.length <= MOST_LARGE_DOTS ? 8 : 4 },
  };
}

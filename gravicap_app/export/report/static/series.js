"use strict";
// How repeatable a throw is: the release of each flight of a series, with its ±.

const SERIES_PLOTS = { speeds: ["release_speed_m_s", "m/s", "m/s"], angles: ["release_angle_deg", "°", "degrees"] };
const MOST_LARGE_DOTS = 60;

/** `onPick` gets the place of a flight that is clicked. */
function drawSeries(onPick) {
  if (!DATA.series.length) return;
  const senders = [...new Set(DATA.series.map((places) => FLIGHTS[places[0]].sender))];
  const ink = (sender) => (senders.length > 1 && sender !== null ? PEOPLE[sender].ink : INK.accent);
  const named = senders.length > 1 ? senders.filter((sender) => sender !== null) : [];
  for (const [id, [field, unit, title]] of Object.entries(SERIES_PLOTS)) {
    const traces = DATA.series.map((places) => seriesTrace(places, field, unit, ink(FLIGHTS[places[0]].sender)));
    const xaxis = { title: "flight", showgrid: false, zeroline: false, ...wholeTicks(FLIGHTS.length) };
    drawChart(byId(id), traces, { xaxis, yaxis: { title }, hovermode: "closest" });
    byId(id).on("plotly_click", ({ points }) => onPick(points[0].x - 1));
    const key = named.map((sender) => keyEntry(`● person ${sender + 1}`, ink(sender)));
    byId(id).parentElement.querySelector("output").replaceChildren(...key);
  }
}

function seriesTrace(places, field, unit, color) {
  const figures = places.map((place) => FLIGHTS[place][field]);
  return {
    x: places.map((place) => place + 1),
    y: figures.map(({ value }) => value),
    error_y: { array: figures.map(({ plus_minus }) => plus_minus), color: `${color}55`, thickness: 1.5, width: 0 },
    text: figures.map(({ value, plus_minus }, row) => `flight ${places[row] + 1}: ${estimateText(value, plus_minus, unit)}`),
    hoverinfo: "text",
    mode: "markers",
    marker: { color, size: FLIGHTS.length <= MOST_LARGE_DOTS ? 7 : 4 },
  };
}

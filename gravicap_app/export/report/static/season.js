"use strict";
// The plots of a player's page and of a batch's: a column for each day or clip, with its dots and the line that joins them.

const COLUMN_WIDTH = 0.5; // of the gap between two columns, over which one column's dots stand side by side
const LETTER_PX = 7.5;
const LONGEST_TICK = 14; // letters
const DOT_INKS = { true: "#1b7f4b", false: "#c62828" }; // made and missed

// Plotly reads tags in its labels, and a file's name is only text.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const shortened = (label) => (label.length > LONGEST_TICK ? `…${label.slice(1 - LONGEST_TICK)}` : label);

/** A tick for each column, or for as many as fit. */
function columnTicks(columns, width_px) {
  const labels = columns.map(({ label }) => shortened(label));
  const tick_px = LETTER_PX * (1 + Math.max(...labels.map(({ length }) => length)));
  const every = Math.ceil((columns.length * tick_px) / (width_px - CHART_MARGIN.l));
  const tickvals = [...columns.keys()].filter((place) => (columns.length - 1 - place) % every === 0);
  return { tickvals, ticktext: tickvals.map((place) => asText(labels[place])), tickangle: 0 };
}

function drawColumns(element, { unit, columns, range, from_zero }) {
  const placed = (column, place) => column.dots.map((dot, row, all) => ({ ...dot, x: place + COLUMN_WIDTH * ((row + 0.5) / all.length - 0.5) }));
  const dots = columns.flatMap(placed);
  const joined = { y: columns.map((column) => column.joined), mode: "lines", connectgaps: true, line: { color: INK.text, width: 1.5 }, hoverinfo: "skip" };
  const markers = {
    x: dots.map(({ x }) => x),
    y: dots.map(({ value }) => value),
    error_y: { array: dots.map((dot) => dot.plus_minus), arrayminus: dots.map((dot) => dot.minus ?? dot.plus_minus), color: "#c9cfd9", thickness: 1.5, width: 0 },
    mode: "markers",
    marker: { color: dots.map(({ made, is_plain }) => DOT_INKS[made] ?? (is_plain ? INK.text : INK.accent)), size: dots.length > 60 ? 5 : 8 },
    hovertext: dots.map(({ text }) => asText(text)),
    hoverinfo: "text",
  };
  drawChart(element, [joined, markers], {
    xaxis: { range: [-0.5, columns.length - 0.5], showgrid: false, zeroline: false, ...columnTicks(columns, element.clientWidth) },
    yaxis: { title: unit, range, rangemode: from_zero ? "tozero" : "normal" },
    hovermode: "closest",
  });
  if (dots.some(({ link }) => link)) onDotClick(element, (row) => (location.href = dots[row].link));
}

// One at a time, so that a page with many players can be read while the later plots are drawn.
for (const [id, plot] of Object.entries(DATA)) setTimeout(() => drawColumns(byId(id), plot));

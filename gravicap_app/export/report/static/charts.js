"use strict";
// What every page with plots shares: its data, and one look for all plots.

const byId = (id) => document.getElementById(id);
let DATA = JSON.parse(byId("data")?.textContent ?? "null");

const INK = { text: "#5a6474", rule: "#e9ecf1", accent: "#d95f00", wash: "#ff961e38", dark: "#161b24" };
const FINGER_PX = 24; // how far beside a dot a tap may land
const CHART_MARGIN = { l: 52, r: 10, t: 18, b: 38 };

/** Draw or redraw a flat plot. Axes do not zoom, so that a finger on a plot scrolls the page. */
function drawChart(element, traces, { xaxis, yaxis, ...layout }) {
  const axis = ({ title, ...rest }) => ({
    title: { text: title, standoff: 6, font: { size: 12 } },
    fixedrange: true,
    gridcolor: INK.rule,
    zerolinecolor: "#c9cfd9",
    automargin: false,
    ...rest,
  });
  const look = {
    margin: { ...CHART_MARGIN },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK.text },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    hoverlabel: { bgcolor: INK.dark, bordercolor: INK.dark, font: { color: "#fff" } },
    showlegend: false,
    dragmode: false,
  };
  const config = { displayModeBar: false, responsive: true, doubleClick: false };
  return Plotly.react(element, traces, { ...look, xaxis: axis(xaxis), yaxis: axis(yaxis), ...layout }, config);
}

/**
 * Call `onPick` with the row of the dot that is nearest to a click or a tap.
 * Plotly's own event comes before the tap's click, which would then land on whatever `onPick` had scrolled there.
 */
function onDotClick(element, onPick) {
  const pick = ({ clientX, clientY }) => {
    const boxes = [...element.querySelectorAll(".point")].map((dot) => dot.getBoundingClientRect());
    const away_px = boxes.map(({ x, y, width, height }) => Math.hypot(x + width / 2 - clientX, y + height / 2 - clientY));
    const least_px = Math.min(...away_px);
    if (least_px <= FINGER_PX) onPick(away_px.indexOf(least_px));
  };
  element.classList.add("dots");
  element.addEventListener("click", (event) => event.isTrusted && pick(event));
  // Plotly covers the page while a mouse is down, so a mouse's own click never arrives. The window sees its release.
  element.addEventListener("mousedown", () => {
    const covered = (event) => !element.contains(event.target) && pick(event);
    window.addEventListener("mouseup", covered, { once: true, capture: true });
  });
}

/** Axis settings that put no tick between whole numbers, where there are `count` of them. */
function wholeTicks(count) {
  return count <= 8 ? { dtick: 1, tickformat: "d" } : { tickformat: "d" };
}

/** A coloured entry in a plot's key. */
function keyEntry(text, colour) {
  const entry = Object.assign(document.createElement("span"), { textContent: text });
  entry.style.color = colour;
  return entry;
}

/** A figure and its 95% interval, with the digits that `Estimate.text` gives it. */
function estimateText(value, plusMinus, unit) {
  const digits = plusMinus >= 2.5 ? 0 : plusMinus >= 0.25 ? 1 : plusMinus >= 0.01 ? 2 : 3;
  const rounded = Number(value.toFixed(digits)) + 0;
  return `${rounded.toFixed(digits)} ± ${Math.max(plusMinus, 0.001).toFixed(digits)}${unit === "°" ? "" : " "}${unit}`;
}

/** A row of buttons of which one is pressed. Returns a function that presses the one with a value, silently. */
function choice(element, onChoose) {
  const press = (value) => {
    for (const button of element.children) button.setAttribute("aria-pressed", button.value === String(value));
  };
  element.addEventListener("click", ({ target }) => {
    if (!target.value) return;
    press(target.value);
    onChoose(target.value);
  });
  return press;
}

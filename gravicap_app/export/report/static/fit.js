"use strict";
// The fit against what was seen: one flight as it lies in the picture, and by how much each frame of it misses.

class FitPlots {
  constructor(clock) {
    this.clock = clock;
    this.drawn = null;
    this.inView = false;
    observe(IntersectionObserver, byId("trust"), ({ isIntersecting }) => {
      this.inView = isIntersecting;
      this.update();
    });
  }

  update(everyPlot = false) {
    const place = this.clock.flight;
    if (place === this.drawn || !(everyPlot || this.inView || this.drawn === null)) return;
    this.drawn = place;
    this.drawPicture(place);
    this.drawMisses(place);
  }

  drawPicture(place) {
    const { seen_px, fitted_px } = FLIGHTS[place];
    const points = (pixels) => ({ x: pixels.map(([x]) => x), y: pixels.map(([, y]) => y), hoverinfo: "skip" });
    const fitted = { ...points(fitted_px), mode: "lines", line: { color: INK.accent, width: 2 } };
    const seen = { ...points(seen_px), mode: "markers", marker: { color: INK.dark, size: 6, symbol: "circle-open" } };
    drawChart(byId("fit"), [fitted, seen], {
      xaxis: { title: "across the picture (px)", zeroline: false },
      yaxis: { title: "down the picture (px)", zeroline: false, autorange: "reversed", scaleanchor: "x" },
    });
    const key = [keyEntry(FLIGHTS[place].name, INK.text), keyEntry("○ seen", INK.dark), keyEntry("━ fitted", INK.accent)];
    keyOf("fit").replaceChildren(...key);
  }

  drawMisses(place) {
    const { slots, seen_px, fitted_px } = FLIGHTS[place];
    const miss_px = (seen, row) => ([...seen, ...fitted_px[row]].includes(null) ? null : Math.hypot(...minus(seen, fitted_px[row])));
    const misses_px = seen_px.map(miss_px);
    const bars = {
      type: "bar",
      x: slots.map((slot) => DATA.frames[slot]),
      y: misses_px,
      marker: { color: "#8b96a8" },
      hovertemplate: "frame %{x}: %{y:.1f} px<extra></extra>",
    };
    drawChart(byId("misses"), [bars], {
      xaxis: { title: `the ball in each frame of ${FLIGHTS[place].name}`, showgrid: false, ...wholeTicks(slots.length) },
      // A floor on the range, so that a close fit looks close.
      yaxis: { title: "miss (px)", range: [0, 1.1 * Math.max(3, ...misses_px)] },
    });
  }
}

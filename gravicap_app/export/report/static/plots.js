"use strict";
// What the plots against time share: a cursor that moves without redrawing them, and a click that seeks.

/** A subclass gives `view()`, `chart(id, view)` and `key(id, view)`.
 *  A view has the `span_s` of the time axis, the clip's time `zero_s` at that axis's 0, and a `name` that changes with what is drawn. */
class TimePlots {
  constructor(clock, ids) {
    this.clock = clock;
    this.plots = ids.map((id) => this.plot(id));
  }

  plot(id) {
    const element = byId(id);
    const cursor = Object.assign(document.createElement("div"), { className: "cursor" });
    element.append(cursor);
    element.addEventListener("click", (event) => this.seekTo(element, event.clientX));
    const plot = { id, element, cursor, inView: false, drawn: "" };
    observe(IntersectionObserver, element.parentElement, ({ isIntersecting }) => {
      plot.inView = isIntersecting;
      this.update();
    });
    return plot;
  }

  change(settings) {
    Object.assign(this, settings);
    this.update();
  }

  seekTo(element, x_px) {
    const [box, { span_s, zero_s }] = [element.getBoundingClientRect(), this.view()];
    const share = clamp((x_px - box.left - CHART_MARGIN.l) / (box.width - CHART_MARGIN.l - CHART_MARGIN.r), 0, 1);
    const time_s = zero_s + span_s[0] + share * (span_s[1] - span_s[0]);
    const before = lastUpTo(DATA.time_s, time_s);
    const slot = DATA.time_s[before + 1] - time_s < time_s - DATA.time_s[before] ? before + 1 : before;
    this.clock.pause();
    this.clock.seek(slot, this.mode === "clip" ? undefined : this.clock.flight);
  }

  /** A plot that is out of view is drawn once, and then waits until it is seen again, or `everyPlot` is asked for. */
  update(everyPlot = false) {
    const view = this.view();
    const share = (DATA.time_s[this.clock.slot] - view.zero_s - view.span_s[0]) / (view.span_s[1] - view.span_s[0]);
    for (const plot of this.plots.filter(({ inView, drawn }) => everyPlot || inView || !drawn)) {
      if (plot.drawn !== view.name) drawChart(plot.element, ...this.chart(plot.id, view));
      plot.drawn = view.name;
      placeCursor(plot.cursor, share);
      keyOf(plot.id).replaceChildren(...this.key(plot.id, view));
    }
  }
}

/** Put a plot's cursor at this share of its time axis. */
function placeCursor({ style }, share) {
  const { l, r, t, b } = CHART_MARGIN;
  Object.assign(style, { top: `${t}px`, bottom: `${b}px`, left: `calc(${l - 1}px + (100% - ${l + r}px) * ${share})` });
  style.display = share < 0 || share > 1 ? "none" : "";
}

function timeAxis({ span_s }, title = "time (s)") {
  return { title, range: [...span_s], zeroline: false };
}

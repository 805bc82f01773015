// The flights as bars under the picture, with ends that can be dragged, and the candidates that were turned down.

import { element } from "./dom.js";
import { slotOf } from "./overlay.js";
import { inPageWords } from "./wording.js";

const LEAST_SLOT_PX = 2.5; // so that in a long clip an end can still be dragged by one frame
const THROW_PX = 84; // a usual throw's bar, with room for its name
const LETTER_PX = 8;
const LANE_PX = 28;
const MOST_LANES = 4;

export class FlightStrip {
  /** `onPick` gets a flight whose bar is clicked. */
  constructor(view, timeline, correct, onPick) {
    Object.assign(this, { view, timeline, correct, onPick });
    this.dragging = false;
    this.window = byId("track").appendChild(element("span", { id: "window" })); // marks on the slider the part that is shown
    this.zoom();
    observe(ResizeObserver, byId("strip"), () => byId("lanes").clientWidth !== this.width_px && this.zoom());
    byId("lanes").addEventListener("click", (event) => event.target === event.currentTarget && timeline.stopAt(this.slotAt(event)));
  }

  /** Show as many slots as leave each throw room. The strip then follows the clock through a longer clip. */
  zoom() {
    const lengths = this.view.flights.filter((flight) => flight.throw).map(({ first, last }) => slotOf(last) - slotOf(first));
    const usual = lengths.sort((one, other) => one - other)[lengths.length >> 1] ?? Infinity;
    this.width_px = byId("lanes").clientWidth;
    this.width = clamp(Math.floor(this.width_px / Math.max(LEAST_SLOT_PX, THROW_PX / usual)), 1, LAST_SLOT || 1);
    this.from = null; // the first slot shown
    this.follow();
  }

  /** The first of these labels that fits on a span's bar. */
  label({ first, last }, ...labels) {
    const room_px = ((slotOf(last) - slotOf(first)) * this.width_px) / this.width;
    return labels.find((label) => LETTER_PX * (label.length + 2) <= room_px) ?? labels.at(-1);
  }

  follow() {
    const { slot } = this.timeline.clock;
    const margin = this.width / 8;
    const isNearEdge = this.from === null || slot < this.from + margin || slot > this.from + this.width - margin;
    const from = clamp(Math.round(slot - this.width / 2), 0, Math.max(LAST_SLOT - this.width, 0));
    if (isNearEdge && !this.dragging && from !== this.from) {
      this.from = from;
      this.draw();
    }
    byId("playhead").style.left = this.percent(slot - this.from);
  }

  percent(slots) {
    return `${(100 * slots) / this.width}%`;
  }

  slotAt({ clientX }) {
    const box = byId("lanes").getBoundingClientRect();
    return clamp(this.from + Math.round((this.width * (clientX - box.left)) / box.width), 0, LAST_SLOT);
  }

  draw() {
    const isShown = ({ first, last }) => slotOf(last) >= this.from && slotOf(first) <= this.from + this.width;
    const spans = [...this.view.flights, ...this.view.rejected].filter(isShown);
    const lanes = [];
    const bars = spans.flatMap((span) => {
      const free = lanes.findIndex((lane) => lane.every(({ first, last }) => last <= span.first || first >= span.last));
      if (free < 0 && span.reason && lanes.length >= MOST_LANES) return []; // the list below still has it
      const lane = free < 0 ? lanes.push([]) - 1 : free;
      lanes[lane].push(span);
      const bar = span.reason ? this.rejectedBar(span) : this.flightBar(span);
      bar.style.top = `${lane * LANE_PX}px`;
      this.place(bar, slotOf(span.first), slotOf(span.last));
      return [bar];
    });
    byId("lanes").replaceChildren(...bars);
    this.window.hidden = this.width >= LAST_SLOT;
    Object.assign(this.window.style, { left: `${(100 * this.from) / LAST_SLOT}%`, width: `${(100 * this.width) / LAST_SLOT}%` });
    byId("lanes").style.height = `${Math.max(lanes.length, 1) * LANE_PX}px`;
  }

  place(bar, firstSlot, lastSlot) {
    Object.assign(bar.style, { left: this.percent(firstSlot - this.from), width: this.percent(lastSlot - firstSlot) });
  }

  rejectedBar(span) {
    const onclick = () => {
      this.timeline.stopAt(slotOf(span.first));
      byId("rejected").querySelectorAll("li")[this.view.rejected.indexOf(span)].querySelector(".action").focus();
    };
    return element("div", { className: "bar rejected", title: inPageWords(span.reason) }, element("button", { onclick, tabIndex: -1 }, this.label(span, "Turned down", "")));
  }

  flightBar(flight) {
    const onclick = () => {
      this.timeline.stopAt(slotOf(flight.first));
      this.onPick(flight);
    };
    const outcome = { yes: "made", no: "missed" }[flight.made] ?? "";
    const name = [flight.name, outcome].filter(Boolean).join(", ");
    const label = flight.throw ? this.label(flight, name, flight.name, String(flight.throw)) : this.label(flight, flight.name.split(", ").at(-1), "");
    const button = element("button", { onclick, id: `bar-${flight.id}`, title: name, ariaLabel: name }, label);
    const bar = element("div", { className: `bar ${flight.throw ? "throw" : "minor"} ${outcome}` }, button);
    bar.append(this.handle(bar, flight, 0), this.handle(bar, flight, 1));
    return bar;
  }

  /** The picture follows the end that is dragged. The form's frame fields do the same by keyboard. */
  handle(bar, flight, end) {
    const handle = element("span", { className: `handle ${end ? "last" : "first"}`, title: "Drag to move this end" });
    const before = [flight.first, flight.last].map(slotOf);
    let slots, grabbed;
    handle.onpointerdown = (event) => {
      handle.setPointerCapture(event.pointerId);
      [this.dragging, slots, grabbed] = [true, [...before], this.slotAt(event)];
      this.timeline.stopAt(slots[end]);
    };
    handle.onpointermove = (event) => {
      if (!handle.hasPointerCapture(event.pointerId)) return;
      const limits = end ? [slots[0] + 1, LAST_SLOT] : [0, slots[1] - 1];
      slots[end] = clamp(before[end] + this.slotAt(event) - grabbed, ...limits);
      this.place(bar, ...slots);
      this.timeline.stopAt(slots[end]);
    };
    handle.onpointerup = () => {
      if (this.dragging && slots[end] !== before[end]) this.correct({ set_flight: [slots.map((slot) => DATA.frames[slot])] });
    };
    handle.onlostpointercapture = () => {
      this.dragging = false;
      this.place(bar, ...before); // a correction that is taken draws the strip anew
    };
    return handle;
  }
}

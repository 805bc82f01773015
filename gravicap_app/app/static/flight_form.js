// The present flight's frames, contacts and outcome, and the list of flights that were turned down.

import { element, reveal } from "./dom.js";
import { Draft } from "./draft.js";
import { slotOf } from "./overlay.js";
import { inPageWords } from "./wording.js";

const NEW_FLIGHT_S = 0.5; // the length that a newly marked flight starts with

export class FlightForm {
  /** `correct` sends the form's fields, and `takeBack` a flight that was turned down. */
  constructor(view, timeline, correct, takeBack) {
    Object.assign(this, { view, timeline, correct, takeBack, flight: null, followed: null });
    this.form = byId("flight-form");
    this.draft = new Draft(this.form);
    this.form.addEventListener("input", () => this.showDiscard());
    byId("flight-discard").addEventListener("click", () => this.discard());
    this.form.hidden = true;
    for (const field of [byId("flight-first"), byId("flight-last")]) {
      Object.assign(field, { min: DATA.frames[0], max: DATA.frames[LAST_SLOT] });
      field.addEventListener("input", () => field.validity.valid && timeline.stopAt(slotOf(field.valueAsNumber)));
    }
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.apply();
    });
    byId("flight-drop").addEventListener("click", () => correct({ drop_flight: [Math.round((this.flight.first + this.flight.last) / 2)] }));
    byId("rejected").hidden = !view.rejected.length;
    byId("rejected").querySelector("ul").append(...view.rejected.map((each) => this.rejectedItem(each)));
  }

  /** Show the flight that began last, unless the user is at work in the form. */
  follow() {
    const frame = DATA.frames[this.timeline.clock.slot];
    const flight = this.view.flights.findLast(({ first }) => first <= frame) ?? this.view.flights[0];
    if (flight === this.followed) return;
    this.followed = flight;
    if (flight && !this.isEdited && !document.activeElement.matches("#flight-form :is(input, select)")) this.show(flight);
  }

  get isEdited() {
    return Boolean(this.flight?.isNew || this.draft.edited.length);
  }

  /** What was typed for which flight, for `resume` after a correction that was made elsewhere. */
  unapplied() {
    return this.isEdited && { flight: this.flight, edits: this.draft.edits };
  }

  resume({ flight, edits }) {
    const same = flight.isNew ? flight : this.view.flights.find(({ id }) => id === flight.id);
    if (!same) return;
    this.show(same);
    this.draft.edits = edits;
    this.showDiscard();
  }

  discard() {
    const flight = this.flight.isNew ? this.followed : this.flight;
    if (flight) return this.show(flight);
    this.flight = null;
    this.draft.settle();
    this.form.hidden = true;
  }

  showDiscard() {
    byId("flight-discard").hidden = !this.isEdited;
  }

  show(flight) {
    this.flight = flight;
    this.form.hidden = false;
    byId("flight-name").textContent = flight.name;
    for (const field of ["first", "last", "start", "end"]) byId(`flight-${field}`).value = flight[field];
    byId("flight-made").value = flight.made ?? "unknown";
    byId("flight-shot").hidden = !flight.made;
    for (const part of this.form.querySelectorAll(".touch, #flight-drop")) part.hidden = Boolean(flight.isNew);
    this.draft.settle();
    this.showDiscard();
  }

  markNew() {
    const { slot } = this.timeline.clock;
    const last = DATA.frames[lastUpTo(DATA.time_s, DATA.time_s[slot] + NEW_FLIGHT_S)];
    this.show({ name: "A new flight", first: DATA.frames[slot], last, start: "unseen", end: "unseen", isNew: true });
    reveal(byId("flight-last"));
  }

  apply() {
    const { flight } = this;
    const [first, last] = ["first", "last"].map((field) => byId(`flight-${field}`).valueAsNumber);
    const contact = Object.entries({ start: first, end: last })
      .filter(([end]) => byId(`flight-${end}`).value !== flight[end])
      .map(([end, frame]) => `${frame}:${byId(`flight-${end}`).value}`);
    const moved = flight.isNew || first !== flight.first || last !== flight.last;
    const called = flight.made && byId("flight-made").value !== flight.made;
    const made = [`${Math.round((first + last) / 2)}:${byId("flight-made").value}`];
    this.correct({ ...(moved && { set_flight: [[first, last]] }), ...(contact.length && { contact }), ...(called && { made }) });
  }

  rejectedItem({ first, last, reason }) {
    const frames = element("button", { className: "name", onclick: () => this.timeline.stopAt(slotOf(first)) }, `Frames ${first} to ${last}`);
    const takeBack = element("button", { className: "action", onclick: () => this.takeBack({ set_flight: [[first, last]] }) }, "Take it back");
    return element("li", {}, element("span", {}, frames, " ", inPageWords(reason)), takeBack);
  }
}

"use strict";
// The buttons, the keys and the slider that move the clock.

const SAME_CLOCK_SHARE = 0.03; // a few dropped frames

class Timeline {
  /** `onChange` is called whenever the clock changes, and `onFlight` with each flight that is gone to. */
  constructor(video, onChange, onFlight = () => {}) {
    this.onFlight = onFlight;
    this.clock = new PlaybackClock(video, () => {
      this.update();
      onChange();
    });
    this.stops = DATA.throws.length > 1 ? DATA.throws.map(({ flight }) => flight) : [...FLIGHTS.keys()];
    this.marks = this.markFlights();
    this.listThrows();
    this.bindButtons();
    this.bindKeys();
    clipShown.signal.addEventListener("abort", () => this.clock.pause());
    // A browser that comes back to the page puts old values into its controls, and leaves its video stopped.
    addEventListener("pagehide", () => this.clock.pause(), { signal: clipShown.signal });
    addEventListener("pageshow", () => this.update(), { signal: clipShown.signal });
  }

  listThrows() {
    byId("throw").append(...DATA.throws.map((each) => new Option(throwName(each), each.flight)));
    byId("throw").hidden = DATA.throws.length < 2;
    byId("throw").addEventListener("change", ({ target }) => this.goTo(Number(target.value)));
  }

  /** A bar on the timeline for each flight. Flights that overlap get a lane each. */
  markFlights() {
    const laneEnds = [];
    const lanes = FLIGHTS.map(({ slots }) => {
      const free = laneEnds.findIndex((end) => end <= slots[0]);
      const lane = free < 0 ? laneEnds.length : free;
      laneEnds[lane] = slots.at(-1);
      return lane;
    });
    const percent = (part, whole) => `${(100 * part) / Math.max(whole, 1)}%`;
    return FLIGHTS.map(({ slots }, place) => {
      const mark = byId("marks").appendChild(document.createElement("i"));
      mark.className = throwOf(place)?.flight === place ? "throw" : "";
      Object.assign(mark.style, {
        left: percent(slots[0], LAST_SLOT),
        width: percent(slots.at(-1) - slots[0], LAST_SLOT),
        top: percent(lanes[place], laneEnds.length),
        height: percent(1, laneEnds.length),
      });
      return mark;
    });
  }

  bindButtons() {
    const { clock } = this;
    const order = (place) => FLIGHTS[place].slots[0] - clock.slot || place - clock.flight;
    const actions = {
      play: () => (clock.playing ? clock.pause() : clock.play()),
      back: () => this.stopAt(clock.slot - 1),
      forward: () => this.stopAt(clock.slot + 1),
      previous: () => this.goTo(this.stops.findLast((place) => order(place) < 0)),
      next: () => this.goTo(this.stops.find((place) => order(place) > 0)),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
    byId("previous").hidden = byId("next").hidden = !FLIGHTS.length;
    byId("timeline").addEventListener("input", ({ target }) => this.stopAt(target.valueAsNumber));
    byId("rate").addEventListener("change", ({ target }) => clock.setRate(Number(target.value)));
  }

  bindKeys() {
    const buttons = { " ": "play", arrowleft: "back", arrowright: "forward", p: "previous", n: "next" };
    const press = (event) => {
      const id = buttons[event.key.toLowerCase()];
      // After a click, the space bar should play, and not press that button again.
      const isPressed = id === "play" && !Timeline.byPointer && event.target.matches("button, summary");
      const isTaken = isPressed || event.target.matches("select, input:not(#timeline), dialog *, #compare *");
      if (event.key === "Tab") Timeline.byPointer = false;
      if (!id || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      byId(id).click();
    };
    const { signal } = clipShown;
    document.addEventListener("keydown", press, { signal });
    document.addEventListener("pointerdown", () => (Timeline.byPointer = true), { signal });
  }

  stopAt(slot) {
    this.clock.pause();
    this.clock.seek(slot);
  }

  goTo(place) {
    const flight = FLIGHTS[place];
    if (!flight) return;
    this.clock.seek(flight.slots[0], place);
    this.onFlight(flight);
  }

  update() {
    const { slot, flight, playing, rate } = this.clock;
    const [time_s, video_s] = [DATA.time_s[slot], DATA.clip_start_s + DATA.video_s[slot]];
    const inVideo = this.hasOwnClock ? `, ${video_s.toFixed(2)} s of video` : "";
    const frame = Object.assign(document.createElement("small"), { textContent: `frame ${DATA.frames[slot]}${inVideo}` });
    byId("now").replaceChildren(`${time_s.toFixed(2)} s${this.hasOwnClock ? " in life" : ""}`, frame);
    byId("timeline").value = slot;
    byId("rate").value = rate;
    byId("throw").value = this.stops.findLast((place) => place <= (throwOf(flight)?.flight ?? flight)) ?? this.stops[0];
    byId("play").setAttribute("aria-pressed", playing);
  }

  /** Whether the times of life, which the page goes by, differ from those that the video shows. */
  get hasOwnClock() {
    return Math.abs(DATA.time_s[LAST_SLOT] / (DATA.clip_start_s + DATA.video_s[LAST_SLOT]) - 1) > SAME_CLOCK_SHARE;
  }
}

// One result on the page: the report's parts, the picture, and the controls that correct it.

import { element, reveal } from "./dom.js";
import { FlightForm } from "./flight_form.js";
import { FlightStrip } from "./flight_strip.js";
import { Frames } from "./frames.js";
import { KnownForm } from "./known_form.js";
import { LabelsForm } from "./labels_form.js";
import { comparableClips } from "./other_clips.js";
import { Overlay, slotOf } from "./overlay.js";
import { Picture } from "./picture.js";
import { Tools } from "./tools.js";
import { TrimForm } from "./trim_form.js";
import { inPageWords } from "./wording.js";

export class Workspace {
  /** `view` is what view.py gives, and `rows()` all the clips. `place` is where the user was in the same clip before a correction. */
  constructor(view, send, rows, place) {
    Object.assign(this, { id: view.id, view, send, history: view });
    closeClip();
    byId("workspace").innerHTML = view.html; // from templates that escape all text
    openClip(view.report);
    const correctFrom = (sender) => (options) => send("corrections", { options }, sender);
    const update = () => this.update();
    this.timeline = view.has_figures ? new Report(update, comparableClips(view, rows)).timeline : new Timeline(null, update);
    this.frames = place?.imageSize === String(view.image_size) ? place.frames : new Frames(view);
    const overlay = new Overlay(view);
    this.tools = new Tools(view, overlay, this.timeline, correctFrom("tool"), () => this.toolChanged());
    this.picture = new Picture(view.image_size, this.frames, overlay, this.tools, this.timeline.clock);
    this.flightForm = new FlightForm(view, this.timeline, correctFrom("flight"), correctFrom());
    this.known = new KnownForm(view.options, correctFrom("known"), place?.drafts.known);
    this.labels = new LabelsForm(correctFrom("labels"), place?.drafts.labels);
    this.trim = view.has_clip && new TrimForm(byId("trim").querySelector("form"), correctFrom("trim"), view.tracking, this.timeline.clock);
    this.strip = new FlightStrip(view, this.timeline, correctFrom(), (flight) => this.flightForm.show(flight));
    for (const sentence of document.querySelectorAll(".sentence")) sentence.textContent = inPageWords(sentence.textContent, view.options.points);
    const warnings = [...document.querySelectorAll(".notice .sentence")].map(({ textContent }) => textContent);
    this.summary = { ...view.summary, warnings };
    this.addRemedies(correctFrom());
    this.bindHistory();
    this.tools.choose("look");
    if (place) this.restore(place);
    else if (view.has_figures) this.update();
    else this.timeline.stopAt(0);
  }

  update() {
    if (!this.strip) return; // the report moves the clock as it starts
    this.picture.follow();
    this.strip.follow();
    this.flightForm.follow();
  }

  toolChanged() {
    this.picture.draw();
    this.showHistory(this.history);
  }

  /** The frame, the scrolling, and what is typed or clicked but not applied. That of the `applied` form or tool is left out. */
  place(applied) {
    const typed = Object.fromEntries(["known", "labels", "trim"].map((form) => [form, this[form].draft?.edits]));
    const drafts = { ...typed, flight: this.flightForm.unapplied(), tool: this.tools.unapplied() };
    const anchor = ["stage", "corrections"].findLast((id) => byId(id).getBoundingClientRect().top < innerHeight / 2) ?? "stage";
    return {
      frame: DATA.frames[this.timeline.clock.slot],
      frames: this.frames,
      imageSize: String(this.view.image_size),
      anchor: scrollY > 0 && { id: anchor, top_px: byId(anchor).getBoundingClientRect().top },
      isTrimming: byId("trim").open,
      drafts: { ...drafts, [applied]: undefined },
    };
  }

  /** The answer above the picture may have grown or shrunk. What the user was looking at stays where it was. */
  restore({ frame, anchor, isTrimming, drafts }) {
    this.timeline.stopAt(slotOf(frame));
    byId("trim").open = isTrimming;
    if (drafts.flight) this.flightForm.resume(drafts.flight);
    if (drafts.tool) this.tools.resume(drafts.tool);
    if (drafts.trim) this.trim.draft.edits = drafts.trim;
    if (anchor) scrollBy(0, byId(anchor.id).getBoundingClientRect().top - anchor.top_px);
  }

  addRemedies(correct) {
    const actions = {
      "click-ball": () => this.tools.begin("ball"),
      ruler: () => this.tools.begin("ruler"),
      court: () => this.tools.begin("court"),
      height: () => reveal(byId("known-height")),
      ball: () => reveal(byId("known-ball")),
      speed: () => reveal(byId("known-speed")),
      focal: () => reveal(byId("known-focal")),
      "find-speed": () => this.known.findSpeed(),
      "mark-flight": () => this.flightForm.markNew(),
      flights: () => reveal(byId("flight-first")),
      contact: () => reveal(byId("flight-start")),
      "hoop-height": () => reveal(byId("known-hoop-height")),
      given: () => reveal(byId("given")),
      trim: () => reveal(Object.assign(byId("trim"), { open: true }).querySelector("input")),
      "add-clip": () => byId("files").click(),
    };
    for (const button of document.querySelectorAll("[data-action]")) button.onclick = actions[button.dataset.action];
    for (const button of document.querySelectorAll("[data-options]")) button.onclick = () => correct(JSON.parse(button.dataset.options));
    for (const notice of document.querySelectorAll(".notice[data-code]")) {
      const buttons = this.view.remedies[notice.dataset.code].map(({ label, action, options }) =>
        element("button", { className: "action", onclick: actions[action] ?? (() => correct(options)) }, label),
      );
      if (buttons.length) notice.append(element("span", { className: "row" }, ...buttons));
    }
  }

  /** `history` says whether the server `can_undo` and `can_redo`. */
  showHistory(history) {
    this.history = history;
    byId("undo").disabled = !history.can_undo && !this.tools.hasClicks;
    byId("redo").disabled = !history.can_redo;
  }

  /** A click that is not applied yet is the first thing to be undone. */
  bindHistory() {
    byId("undo").addEventListener("click", () => (this.tools.hasClicks ? this.tools.unclick() : this.send("undo")));
    byId("redo").addEventListener("click", () => this.send("redo"));
    const press = (event) => {
      const action = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
      if (!action || !(event.ctrlKey || event.metaKey) || event.target.matches("input:not(#timeline, [type=checkbox])")) return;
      event.preventDefault();
      byId(action).click();
    };
    document.addEventListener("keydown", press, { signal: clipShown.signal });
  }
}

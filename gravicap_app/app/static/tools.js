// What a click on the picture does: point out the ball, the player, the court or the hoop, join two people, or draw a ruler.

import { CourtTool } from "./court_tool.js";
import { setText } from "./dom.js";
import { Draft } from "./draft.js";
import { slotOf } from "./overlay.js";
import { Tool } from "./tool.js";

const STEP_S = 0.1; // the clip moves on by this much after a click on the ball, ready for the next
const NOBODY = "Nobody was tracked there. Click a person who has a skeleton.";

class LookTool extends Tool {
  instruction() {
    return "Step with ← and →. If the ball or the player is not the one that is marked, choose a tool above and click the right one.";
  }

  click() {
    byId("play").click();
  }
}

class BallTool extends Tool {
  instruction() {
    if (!this.clicks.length) return "Step to where the ball has just left the hand or foot, and click its middle. The clip then moves on a little.";
    return `Clicked in ${this.clicks.length} ${this.clicks.length > 1 ? "frames" : "frame"}. Three are best: at the start, the middle and the end of the flight.`;
  }

  get finish() {
    return this.clicks.length ? "Follow the ball" : "";
  }

  click(slot, [x, y]) {
    const frame = DATA.frames[slot];
    this.clicks = [...this.clicks.filter((each) => each.frame !== frame), { frame, x, y }];
    this.timeline.stopAt(Math.max(slot + 1, lastUpTo(DATA.video_s, DATA.video_s[slot] + STEP_S)));
  }

  unclick() {
    this.timeline.stopAt(slotOf(this.clicks.pop().frame));
  }

  marks() {
    return { clicks: this.clicks };
  }

  options() {
    return { ball_at: this.clicks.map(({ frame, x, y }) => [frame, x, y]) };
  }
}

class PersonTool extends Tool {
  instruction() {
    if (!this.view.people.length) return "Nobody was tracked in this clip.";
    return this.missed ? NOBODY : this.request();
  }

  click(slot, pixel, adding) {
    const number = this.overlay.personAt(slot, pixel);
    this.missed = !number;
    if (number) this.pick(number, adding);
  }

  marks(slot, cursor) {
    return { people: [...this.clicks, cursor && this.overlay.personAt(slot, cursor)] };
  }
}

class PlayerTool extends PersonTool {
  request() {
    return "Click the person to measure. Shift-click to measure them as well as the others.";
  }

  pick(number, adding) {
    const measured = this.view.people.filter(({ colour }) => adding && colour).map((person) => person.number);
    this.correct({ people: [...new Set([...measured, number])] });
  }
}

class JoinTool extends PersonTool {
  request() {
    if (!this.clicks.length) return "Where one player has two numbers, click them under the first.";
    return `Now step to where person ${this.clicks[0]} has another number, and click them there.`;
  }

  pick(number) {
    if (!this.clicks.length) this.clicks = [number];
    else if (number !== this.clicks[0]) this.correct({ join_people: [[this.clicks[0], number]] });
  }
}

class RulerTool extends Tool {
  /** It starts from the stored ruler, so that a wrong length is mended without clicking again. */
  constructor(context) {
    super(context);
    const { ruler } = this.view.options;
    if (!ruler) return;
    Object.assign(this, { clicks: [ruler.ends_px.slice(0, 2), ruler.ends_px.slice(2)], slot: slotOf(ruler.frame) });
    byId("ruler-length").value = Number((ruler.length_m / byId("ruler-unit").value).toPrecision(4));
    this.timeline.stopAt(this.slot);
  }

  instruction() {
    return ["Click one end of something whose length you know, as far from the camera as the ball.", "Click its other end.", "How long is it?"][this.clicks.length];
  }

  get finish() {
    return this.clicks.length === 2 ? "Use this ruler" : "";
  }

  get removal() {
    return this.view.options.ruler && { label: "Remove the ruler", options: { remove: ["ruler"] } };
  }

  /** Both ends lie in one frame. */
  click(slot, pixel) {
    this.clicks = this.clicks.length === 1 && slot === this.slot ? [...this.clicks, pixel] : [pixel];
    this.slot = slot;
  }

  marks(slot, cursor) {
    return slot === this.slot && this.clicks.length ? { ruler: [...this.clicks, cursor].filter(Boolean).slice(0, 2) } : {};
  }

  options() {
    const length_m = byId("ruler-length").valueAsNumber * Number(byId("ruler-unit").value);
    const gravity = byId("ruler-gravity").checked ? { gravity: "measure" } : { remove: ["measure_gravity"] };
    return { ruler: [DATA.frames[this.slot], ...this.clicks.flat(), length_m], ...gravity };
  }
}

class HoopTool extends Tool {
  instruction() {
    return "Click the middle of the hoop’s ring.";
  }

  get removal() {
    return { label: "There is no hoop", options: { hoop: "none" } };
  }

  click(slot, [x, y]) {
    this.correct({ hoop: `${DATA.frames[slot]}:${x},${y}` });
  }
}

const TOOLS = { look: LookTool, ball: BallTool, player: PlayerTool, join: JoinTool, ruler: RulerTool, hoop: HoopTool };

export class Tools {
  /** `correct` sends a correction's options, and `redraw` draws the picture again. */
  constructor(view, overlay, timeline, correct, redraw) {
    this.context = { view, overlay, timeline, correct, changed: () => this.show() };
    this.redraw = redraw;
    this.draft = new Draft(byId("prompt"));
    this.press = choice(byId("tool"), (name) => this.begin(name));
    byId("prompt").addEventListener("submit", (event) => {
      event.preventDefault();
      correct(this.tool.options());
    });
    byId("remove").addEventListener("click", () => correct(this.tool.removal.options));
    byId("unclick").addEventListener("click", () => this.unclick());
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.choose("look"), { signal: clipShown.signal });
  }

  choose(name) {
    this.name = name;
    this.tool = name === "court" ? (this.court ??= new CourtTool(this.context)) : new TOOLS[name](this.context); // its clicks outlast Esc
    this.press(name);
    byId("stage").dataset.tool = name;
    this.show();
  }

  /** Choose a tool, and bring the picture to the user. */
  begin(name) {
    this.context.timeline.clock.pause();
    this.choose(name);
    for (const id of ["strip", "toolbar"]) byId(id).scrollIntoView({ block: "nearest" });
    byId("picture").focus({ preventScroll: true });
  }

  get hasClicks() {
    return this.tool?.clicks.length > 0;
  }

  unclick() {
    this.tool.unclick();
    this.show();
  }

  /** The tool in hand and its work so far, for `resume` after a correction that was made elsewhere. */
  unapplied() {
    return { name: this.name, work: this.tool.unapplied(), edits: this.draft.edits, firstFrame: DATA.frames[0] };
  }

  resume({ name, work, edits, firstFrame }) {
    if (firstFrame !== DATA.frames[0]) return; // the clip was trimmed, so its slots are others
    this.choose(name);
    this.tool.resume(work);
    this.draft.edits = edits;
    this.show();
  }

  click(slot, pixel, adding) {
    this.tool.click(slot, pixel, adding);
    this.show();
    if (byId("ruler-fields").hidden) return;
    byId("ruler-length").focus();
    byId("ruler-length").select();
  }

  marks(slot, cursor) {
    return this.tool.marks(slot, cursor);
  }

  show() {
    const { tool } = this;
    setText(byId("instruction"), tool.instruction());
    Object.assign(byId("finish"), { textContent: tool.finish ?? "", hidden: !tool.finish });
    Object.assign(byId("remove"), { textContent: tool.removal?.label ?? "", hidden: !tool.removal });
    byId("unclick").hidden = !tool.clicks.length;
    byId("ruler-fields").hidden = byId("ruler-length").disabled = !(tool instanceof RulerTool && tool.finish);
    this.redraw();
  }
}

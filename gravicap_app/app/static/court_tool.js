// Clicking a court's points: the diagram asks for each, and the whole court is drawn through them.

import { findCrossing, post, readCourt } from "./api.js";
import { CourtDiagram } from "./court_diagram.js";
import { slotOf } from "./overlay.js";
import { Tool } from "./tool.js";

const FEWEST_POINTS = 4;
const ENOUGH_POINTS = 6;
const SAME_PLACE_M = 0.001;

const pointOption = (frame, pixel, place) => `${frame}:${pixel.join(",")}=${place.join(",")}`;

/** Each of its `clicks` has a `landmark`, a `slot` and a `pixel`. */
export class CourtTool extends Tool {
  constructor(context) {
    super(context);
    Object.assign(this, { name: "", landmarks: [], skipped: new Set(), asked: null, diagram: null, drawn: null, remark: "" });
    this.signal = clipShown.signal;
    this.work = Promise.resolve();
    for (const id of ["court-name", "court-sides"]) byId(id).addEventListener("change", () => this.inTurn(() => this.open(this.chosenName())));
    byId("court-skip").addEventListener("click", () => this.inTurn(() => this.skip()));
    if (this.view.options.court) this.inTurn(() => this.openStored(this.view.options));
  }

  /** Steps wait for the server, and run one after another. The court is drawn anew after each. */
  inTurn(step) {
    const run = async () => {
      if (this.signal.aborted) return;
      this.remark = "";
      await step();
      this.show();
      await this.fit();
    };
    this.work = this.work.then(run).catch((error) => (this.remark = error.message)).then(() => this.show());
  }

  /** As `--court` spells it. Empty while a rectangle lacks a side. */
  chosenName() {
    const { value } = byId("court-name");
    byId("court-sides").hidden = value !== "rectangle";
    const sides_m = ["length", "width"].map((side) => Number((byId(`court-${side}`).valueAsNumber * byId("court-unit").value).toFixed(3)));
    return value !== "rectangle" ? value : sides_m.every(Number.isFinite) ? sides_m.join("x") : "";
  }

  /** Clicks stay where the new court has a landmark of the same name, as when a rectangle's size is corrected. */
  async open(name) {
    Object.assign(this, { name: "", landmarks: [], asked: null, diagram: null, drawn: null });
    byId("court-diagram").replaceChildren();
    const court = name && (await readCourt(name));
    if (!court || this.signal.aborted) return;
    Object.assign(this, { name, landmarks: court.landmarks, skipped: new Set() });
    this.diagram = new CourtDiagram(byId("court-diagram"), court, (landmark) => this.inTurn(() => (this.asked = landmark)));
    const renewed = (click) => ({ ...click, landmark: this.landmarks.find(({ name }) => name === click.landmark.name) });
    this.clicks = this.clicks.map(renewed).filter(({ landmark }) => landmark);
    this.askNext();
  }

  /** A stored point that is no landmark came from the command line, and is kept as it is. */
  async openStored({ court, points }) {
    const sides = court.match(/^([\d.]+)x([\d.]+)$/);
    byId("court-name").value = sides ? "rectangle" : court;
    if (sides) [byId("court-length").value, byId("court-width").value, byId("court-unit").value] = [sides[1], sides[2], 1];
    this.clicks = [];
    await this.open(this.chosenName());
    this.clicks = points.map(({ frame, x, y, along_m, across_m, up_m }) => {
      const place = [along_m, across_m, up_m];
      const landmark = this.landmarks.find((each) => Math.hypot(...minus(each.place, place)) < SAME_PLACE_M) ?? { place };
      return { landmark, slot: slotOf(frame), pixel: [x, y] };
    });
    this.askNext();
    if (this.clicks.length) this.timeline.stopAt(this.clicks[0].slot);
  }

  unapplied() {
    const point = ({ slot, pixel: [x, y], landmark: { place } }) => ({ frame: DATA.frames[slot], x, y, along_m: place[0], across_m: place[1], up_m: place[2] });
    return { court: this.name, points: this.clicks.map(point) };
  }

  resume(work) {
    if (work.court) this.inTurn(() => this.openStored(work));
  }

  isClicked(landmark) {
    return this.clicks.some((click) => click.landmark === landmark);
  }

  askNext() {
    this.asked = this.landmarks.find((landmark) => !this.skipped.has(landmark) && !this.isClicked(landmark)) ?? null;
  }

  skip() {
    this.skipped.add(this.asked);
    this.clicks = this.clicks.filter(({ landmark }) => landmark !== this.asked);
    this.askNext();
  }

  click(slot, clicked, exactly) {
    this.inTurn(async () => {
      const landmark = this.asked;
      if (!landmark) return;
      const snaps = !exactly && byId("court-snap").checked && this.view.has_frames && landmark.place[2] === 0;
      const crossing = snaps && (await findCrossing(this.view.id, DATA.frames[slot], clicked)).pixel;
      const click = { landmark, slot, pixel: crossing || clicked };
      this.clicks = this.isClicked(landmark) ? this.clicks.map((each) => (each.landmark === landmark ? click : each)) : [...this.clicks, click];
      if (snaps && !crossing) this.remark = "The last click was not snapped: no clear lines meet there.";
      this.askNext();
    });
  }

  unclick() {
    this.inTurn(() => {
      const { landmark } = this.clicks.pop() ?? {};
      if (this.landmarks.includes(landmark)) this.asked = landmark;
    });
  }

  /** Fetch the court's lines through the clicks, as the first one's frame shows them. */
  async fit() {
    if (!this.name || this.clicks.length < FEWEST_POINTS) return (this.drawn = null);
    const { slot } = this.clicks[0];
    const point = this.clicks.map((click) => pointOption(DATA.frames[slot], this.overlay.carried(click.pixel, click.slot, slot), click.landmark.place));
    this.drawn = { slot, ...(await post(this.view.id, "court-preview", { options: { point, court: this.name } })) };
  }

  show() {
    if (this.signal.aborted) return;
    this.diagram?.show(this.asked, this.clicks);
    Object.assign(byId("court-skip"), { hidden: !this.asked, textContent: this.isClicked(this.asked) ? "Remove this point" : "Skip: it is out of view" });
    this.changed();
  }

  instruction() {
    if (!this.name) return this.remark || (byId("court-sides").hidden ? "Choose the court, beside the picture." : "Give the rectangle’s length and width.");
    const request = this.asked ? `Next is the yellow point: ${this.asked.name}.` : "To click a point, choose it on the diagram.";
    return [this.progress(), request, this.remark].join(" ").trim();
  }

  progress() {
    if (!this.drawn) return `Click at least ${FEWEST_POINTS} points in the picture.`;
    if (!this.drawn.paths_px.length) return "These points do not place the court. Add one that is not in line with them.";
    if (!this.drawn.agree) return "These points do not fit the court. Choose the wrong one on the diagram.";
    return this.clicks.length < ENOUGH_POINTS ? `If the drawn court fits, this will do; ${ENOUGH_POINTS} are better.` : "If the drawn court fits, that is enough.";
  }

  get finish() {
    return this.name && this.clicks.length >= FEWEST_POINTS ? "Use this court" : "";
  }

  get removal() {
    return this.view.options.points.length ? { label: "Remove the court", options: { remove: ["points"] } } : null;
  }

  marks(slot) {
    const paths = this.drawn?.paths_px.map((path) => path.map((pixel) => this.overlay.carried(pixel, this.drawn.slot, slot))) ?? [];
    const points = this.clicks.map((click, at) => ({ number: at + 1, pixel: this.overlay.carried(click.pixel, click.slot, slot) }));
    return { court: { paths, points } };
  }

  options() {
    return { point: this.clicks.map(({ slot, pixel, landmark }) => pointOption(DATA.frames[slot], pixel, landmark.place)), court: this.name };
  }
}

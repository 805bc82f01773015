"use strict";
// Two throws side by side, in step at their releases: their pictures, their bodies over each other, and their angles.

const TAKE_INKS = ["#d95f00", "#0a74b8"];
const BODY_INKS = ["#ff961e", "#4db8ff"]; // the same two, on a dark ground

class Comparison {
  /**
   * `clips()` lists the `id` and `name` of each clip to choose from, the page's own first. `read(id)` resolves to that
   * clip's `data`, and to a function `screen(box)` that gives something to `show(slot)` its pictures in the box.
   */
  constructor({ clips, read }) {
    Object.assign(this, { clips, read, signal: clipShown.signal, offset_s: 0, playing: false, joint: "elbow" });
    this.sides = [...byId("compare").querySelectorAll(".take")].map((box) => this.side(box));
    this.bindControls();
    // Two more videos are worth their memory only to a reader who gets this far.
    observe(IntersectionObserver, byId("compare"), ({ isIntersecting }) => (isIntersecting ? (this.opened ??= this.open()) : this.play(false)));
    this.signal.addEventListener("abort", () => this.play(false));
  }

  side(box) {
    const [clip, thrown] = box.querySelectorAll("select");
    const side = { clip, thrown, picture: box.querySelector(".picture"), take: null, screen: null };
    clip.addEventListener("focus", () => this.listClips(clip));
    clip.addEventListener("change", () => this.load(side));
    thrown.addEventListener("change", () => this.choose(side));
    return side;
  }

  bindControls() {
    const slider = byId("compare-time");
    [slider.min, slider.max] = [DATA.around_release_s[0], DATA.around_release_s.at(-1)];
    slider.addEventListener("input", () => this.stopAt(slider.valueAsNumber));
    byId("compare-play").addEventListener("click", () => this.play(!this.playing));
    byId("compare-release").addEventListener("click", () => this.stopAt(0));
    choice(byId("compare-joint"), (joint) => this.drawAngles((this.joint = joint)))(this.joint);
    const metres = [-2, -1, 0, 1, 2];
    this.grid_m = metres.flatMap((at) => [[[at, 0, -2], [at, 0, 2]], [[-2, 0, at], [2, 0, at]]]);
    const scenery = { low_m: [-0.6, 0, -0.4], high_m: [1, 2.6, 0.4], side_axis: [1, 0, 0], camera_m: [0, 1, 5], grid_m: this.grid_m };
    this.orbit = new Orbit(byId("compare-bodies"), () => this.update(), scenery);
    observe(ResizeObserver, byId("compare-bodies"), () => {
      this.orbit.fit();
      this.update();
    });
  }

  /** It opens on the main throw, beside another of this clip that ended otherwise, or else beside another clip. */
  async open() {
    const main = throwOf(DATA.opening_flight);
    const others = DATA.throws.filter((each) => each !== main);
    const alike = others.filter(({ person }) => person === main.person);
    const other = alike.find(({ outcome }) => outcome !== main.outcome) ?? alike[0] ?? others[0];
    for (const { clip } of this.sides) this.listClips(clip);
    if (!other) this.sides[1].clip.selectedIndex = Math.min(1, this.sides[1].clip.length - 1);
    await Promise.all([main, other].map((thrown, place) => this.load(this.sides[place], DATA.throws.indexOf(thrown))));
  }

  listClips(select) {
    const [clips, { value }] = [this.clips(), select];
    if (select.length && String(clips.map(({ id }) => id)) === String([...select.options].map((option) => option.value))) return;
    select.replaceChildren(...clips.map(({ id, name }) => new Option(name, id, false, id === value)));
    select.hidden = clips.length < 2;
  }

  async load(side, place = -1) {
    const id = side.clip.value;
    const { data, screen, message } = await this.read(id).catch((error) => error);
    if (this.signal.aborted || id !== side.clip.value) return;
    side.picture.replaceChildren(message ?? "");
    side.picture.hidden = !(message || screen);
    Object.assign(side, { data, take: null, screen: screen?.(side.picture) });
    side.thrown.replaceChildren(...(data?.throws ?? []).map((each, at) => new Option(throwName(each, data), at)));
    if (data) side.thrown.value = place < 0 ? data.flights[data.opening_flight].throw : place;
    this.choose(side);
  }

  choose(side) {
    side.take = side.data && new Take(side.data, Number(side.thrown.value));
    this.drawAngles();
    this.listFigures();
    this.update();
  }

  stopAt(offset_s) {
    this.offset_s = offset_s;
    this.play(false);
    this.update();
  }

  play(playing) {
    this.playing = playing;
    cancelAnimationFrame(this.request);
    byId("compare-play")?.setAttribute("aria-pressed", playing);
    const tick = (before_ms) => (now_ms) => {
      const next_s = this.offset_s + (Number(byId("compare-rate").value) * (now_ms - (before_ms ?? now_ms))) / 1000;
      this.offset_s = next_s > DATA.around_release_s.at(-1) ? DATA.around_release_s[0] : next_s;
      this.update();
      this.request = requestAnimationFrame(tick(now_ms));
    };
    if (playing) this.request = requestAnimationFrame(tick());
  }

  update() {
    const { offset_s } = this;
    const [first_s, last_s] = [DATA.around_release_s[0], DATA.around_release_s.at(-1)];
    byId("compare-time").value = offset_s;
    byId("compare-now").textContent = `${offset_s < 0 ? "−" : "+"}${Math.abs(offset_s).toFixed(2)} s`;
    placeCursor(byId("compare-cursor"), (offset_s - first_s) / (last_s - first_s));
    for (const { take, screen } of this.sides) if (take) screen?.show(take.slotAt(offset_s));
    const canvas = byId("compare-bodies");
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    const grid = this.grid_m.map((points) => ({ points, colour: DATA.scenery.colours.grid, width_px: 1 }));
    const bodies = this.sides.flatMap(({ take }, place) => take?.strokes(offset_s, BODY_INKS[place]) ?? []);
    sketch(canvas, this.orbit.eye(canvas.height), [...grid, ...bodies]);
  }

  drawAngles() {
    const curves = this.sides.flatMap(({ take }, place) =>
      Object.entries(take?.thrown.angles_deg[this.joint] ?? {}).map(([side, packed]) =>
        angleCurve(DATA.around_release_s, unpackAngle(packed), side, "", { color: TAKE_INKS[place], width: 2 }),
      ),
    );
    const span_s = [DATA.around_release_s[0], DATA.around_release_s.at(-1)];
    const layout = { xaxis: timeAxis({ span_s }, "time from release (s)"), yaxis: angleAxis(this.joint), shapes: [releaseLine(0)] };
    drawChart(byId("compare-angles"), curves, layout);
  }

  /** Within one clip, the errors that two throws share cancel in their difference. */
  listFigures() {
    const [first, second] = this.sides.map(({ take }) => take?.thrown.figures ?? {});
    const doubt = this.sides[0].clip.value === this.sides[1].clip.value ? "own_plus_minus" : "plus_minus";
    const body = byId("compare-figures").tBodies[0];
    body.replaceChildren();
    for (const [key, { label, unit }] of Object.entries(DATA.figure_kinds).filter(([key]) => first[key] && second[key])) {
      const text = (value, plusMinus) => estimateText(shown(value, unit), shown(plusMinus, unit), unitName(unit));
      const [gap, plusMinus] = [second[key].value - first[key].value, Math.hypot(first[key][doubt], second[key][doubt])];
      const difference = Math.abs(gap) > plusMinus ? `${gap > 0 ? "+" : ""}${text(gap, plusMinus)}` : "not clear";
      const row = Object.assign(body.insertRow(), { className: Math.abs(gap) > plusMinus ? "real" : "" });
      const cells = [label, ...[first, second].map((each) => text(each[key].value, each[key].plus_minus)), difference];
      for (const textContent of cells) Object.assign(row.insertCell(), { textContent });
    }
  }
}

/** What a report can compare: the throws of its own clip. */
function ownClip(video) {
  const screen = video && ((box) => new VideoScreen(box, video.getAttribute("src"), DATA.video_s));
  return { clips: () => [{ id: "", name: "" }], read: async () => ({ data: DATA, screen }) };
}

"use strict";
// Joins the video and the tables to the clock, and the clock to all that it moves.

const WIND_UP_S = 1; // played before a flight, for the movement that led to it

class Report {
  /** `onChange` is called whenever the clock changes. `comparable` is what a `Comparison` takes, if not this clip alone. */
  constructor(onChange = () => {}, comparable = null) {
    this.onChange = onChange;
    this.video = document.querySelector("video");
    this.timeline = new Timeline(this.video, () => this.update(), (flight) => this.body?.turnTo(flight));
    this.clock = this.timeline.clock;
    this.marked = null;
    this.ball = new BallPlots(this.clock);
    this.body = PEOPLE.length ? new BodyPlots(this.clock, (place) => this.choose(place)) : null;
    this.fit = new FitPlots(this.clock);
    this.scene = ScenePlot.canBeDrawn() ? new ScenePlot(this.clock) : this.withoutScene();
    drawSeries((place) => this.choose(place));
    this.bindLinks();
    if (this.video) this.bindVideo();
    if (byId("compare")) new Comparison(comparable ?? ownClip(this.video));
    preparePrinting(this);
    const asked = DATA.throws.find(({ number }) => location.hash === `#throw-${number}`);
    this.timeline.goTo(asked?.flight ?? DATA.opening_flight);
  }

  withoutScene() {
    document.querySelector(".tools").hidden = true;
    byId("hint").textContent = "The 3D scene needs WebGL, which is off in this browser. scene.glb holds the same scene.";
    return null;
  }

  bindLinks() {
    const { clock } = this;
    byId("timed").addEventListener("click", ({ target }) => {
      if (target.matches(".fold")) return this.unfold(target);
      const link = target.closest("[data-flight]");
      if (!link) return;
      this.choose(Number(link.dataset.flight));
      // A table among plots chooses what those plots show, so the page stays there.
      if (link.closest("#figures, #flights")) byId("stage").scrollIntoView({ block: "nearest", behavior: "smooth" });
      if (!("play" in link.dataset)) return;
      clock.seek(lastUpTo(DATA.time_s, DATA.time_s[clock.slot] - WIND_UP_S), clock.flight);
      clock.play();
    });
  }

  /** Show or hide the toss and the bounces under a throw's row. */
  unfold(button) {
    const under = button.closest("tr").nextElementSibling;
    under.hidden = !under.hidden;
    button.setAttribute("aria-expanded", !under.hidden);
  }

  bindVideo() {
    const { video } = this;
    video.addEventListener("click", () => byId("play").click());
    video.addEventListener("dblclick", () => video.requestFullscreen?.());
    video.addEventListener("volumechange", () => byId("sound").setAttribute("aria-pressed", video.muted));
    byId("sound").addEventListener("click", () => (video.muted = !video.muted));
    byId("sound").setAttribute("aria-pressed", video.muted);
    video.addEventListener("error", () => this.withoutVideo());
    if (video.error) this.withoutVideo();
  }

  withoutVideo() {
    byId("screen").hidden = byId("sound").hidden = true;
    byId("no-video").hidden = false;
    this.clock.dropVideo();
  }

  choose(place) {
    this.clock.pause();
    this.timeline.goTo(place);
  }

  update() {
    const { flight } = this.clock;
    if (flight !== this.marked) this.markCurrent(flight);
    this.scene?.redraw();
    this.ball.update();
    this.body?.update();
    this.fit.update();
    this.onChange();
  }

  markCurrent(place) {
    for (const element of document.querySelectorAll("#timed [aria-current]")) element.removeAttribute("aria-current");
    const thrown = throwOf(place)?.flight ?? place;
    const rows = document.querySelectorAll(`tr[data-flight="${thrown}"], tr[data-flight="${place}"], li[data-flight="${place}"]`);
    for (const element of [this.timeline.marks[place], ...rows]) element.setAttribute("aria-current", true);
    this.marked = place;
    // Only the table scrolls, not the page; and not from under the pointer.
    const [row, box] = ["#flights tr[aria-current]", "#flights .scroller"].map((selector) => document.querySelector(selector));
    if (!row) return;
    const below_px = row.offsetTop - box.scrollTop;
    const isHidden = below_px < row.offsetHeight || below_px > box.clientHeight - row.offsetHeight;
    if (isHidden && !(this.clock.playing && box.matches(":hover"))) box.scrollTop = row.offsetTop - box.clientHeight / 2;
  }
}

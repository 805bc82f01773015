// The form of what the user knows: a height, the ball, the playback speed, the lens, the hoop's height.

import { reveal } from "./dom.js";
import { Draft } from "./draft.js";

/** For each keyword that the form can empty, the stored fields that it sets. */
const STORED_AS = {
  height: ["height_m"],
  ball: ["ball"],
  speed: ["speed", "speed_source"],
  focal_35mm: ["focal_35mm"],
  hoop_height: ["hoop_height_m"],
  level: ["gravity_direction"],
  gravity: ["measure_gravity"],
};

export class KnownForm {
  /** `edits` are those of an earlier draft. */
  constructor(stored, correct, edits) {
    Object.assign(this, { stored, correct, form: byId("known") });
    this.opening = this.read();
    this.draft = Object.assign(new Draft(this.form), { edits });
    this.showOthers();
    this.form.addEventListener("change", () => this.showOthers());
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.apply();
    });
  }

  /** The fields for a ball or a speed that is not in its list. */
  showOthers() {
    for (const label of this.form.querySelectorAll("[data-for]")) {
      label.hidden = label.control.disabled = this.form.elements[label.dataset.for].value !== "other";
    }
  }

  /** As the keywords of `solve_tracks`. */
  read() {
    const { height, ball, diameter, mass, speed, times, focal_35mm, hoop_height, units, level, gravity } = this.form.elements;
    return {
      height: height.value.trim(),
      ball: ball.value === "other" ? [diameter.valueAsNumber / 100, mass.valueAsNumber / 1000] : ball.value,
      speed: speed.value === "other" ? times.value : speed.value,
      focal_35mm: focal_35mm.value,
      hoop_height: hoop_height.value.trim(),
      units: units.value,
      level: level.checked,
      gravity: gravity.checked && "measure",
    };
  }

  findSpeed() {
    this.form.elements.speed.value = "auto";
    this.showOthers();
    this.apply();
  }

  /** Send the fields that were changed, and remove those that were emptied. */
  apply() {
    const given = this.read();
    const changes = Object.entries(given).filter(([name, value]) => String(value) !== String(this.opening[name]));
    const [set, emptied] = [changes.filter(([, value]) => value), changes.filter(([, value]) => !value)];
    const hasLength = given.height || given.ball || given.hoop_height || this.stored.ruler || this.stored.points.length;
    const needsLength = !hasLength && set.some(([, value]) => value === "auto" || value === "measure");
    byId("needs-length").hidden = !needsLength;
    if (needsLength) return reveal(byId(byId("known-height").disabled ? "known-ball" : "known-height"));
    this.correct({ ...Object.fromEntries(set), ...(emptied.length && { remove: emptied.flatMap(([name]) => STORED_AS[name]) }) });
  }
}

"use strict";
// One throw as a comparison shows it: on a clock that starts at its release, and in its thrower's own axes.

const LIMB_RADIUS_M = 0.025; // thin, so that neither body hides the other

class Take {
  /** `data` is a clip's, as page_data.py packs it. */
  constructor(data, place) {
    this.data = data;
    this.thrown = data.throws[place];
    this.flight = data.flights[this.thrown.flight];
    this.person = this.thrown.person === null ? null : new PackedPerson(data.people[this.thrown.person]);
  }

  /** The slots before and after a time from the release, and how far it lies from the one to the other. */
  between(offset_s) {
    const { time_s } = this.data;
    const at_s = this.flight.start_s + offset_s;
    const before = lastUpTo(time_s, at_s);
    const after = Math.min(before + 1, time_s.length - 1);
    return [before, after, clamp((at_s - time_s[before]) / (time_s[after] - time_s[before] || 1), 0, 1)];
  }

  slotAt(offset_s) {
    const [before, after, share] = this.between(offset_s);
    return share < 0.5 ? before : after;
  }

  /** A point of the world, with x along the throw from where the thrower stood, and y up. */
  placed(point_m) {
    const { origin_m, forward } = this.thrown.stance;
    const from_m = minus(point_m, origin_m);
    return [dot(from_m, forward), from_m[1], dot(from_m, cross(forward, [0, 1, 0]))];
  }

  /** The flight's path, the ball and the body at a time from the release, for `sketch`. */
  strokes(offset_s, colour) {
    const [before, after, share] = this.between(offset_s);
    const eased = (from, to) => this.placed(along(from, minus(to, from), share));
    const { slots, position_m, path_m, radius_m } = this.flight;
    const [from, to] = [before, after].map((slot) => position_m[slots.indexOf(slot)]);
    const jointAt = (joint) => eased(this.person.joint(before, joint), this.person.joint(after, joint));
    return [
      { points: path_m.map((point_m) => this.placed(point_m)), colour, width_px: 1.5 },
      ...(offset_s >= 0 && to ? [ballStroke(from ? eased(from, to) : this.placed(path_m[0]), radius_m, colour)] : []),
      ...(this.person ? limbStrokes(this.person, jointAt) : []).map((limb) => ({ ...limb, colour: `${colour}b0`, radius_m: Math.min(limb.radius_m, LIMB_RADIUS_M) })),
    ];
  }
}

/** A report's own video, in a box of its own. It is moved frame by frame, so that two of them cannot drift apart. */
class VideoScreen {
  constructor(box, address, video_s) {
    this.video = Object.assign(document.createElement("video"), { src: address, muted: true, playsInline: true, preload: "auto" });
    this.video_s = video_s;
    for (const event of ["loadedmetadata", "seeked"]) this.video.addEventListener(event, () => this.show(this.slot));
    box.replaceChildren(this.video);
  }

  show(slot) {
    this.slot = slot;
    if (!this.video.readyState || this.video.seeking || slot === this.sought) return;
    this.sought = slot;
    this.video.currentTime = timeWithin(this.video_s, slot);
  }
}

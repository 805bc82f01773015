// The clips that a comparison can take its two throws from, with their pictures.

import { readClip } from "./api.js";
import { whichOne } from "./clip_list.js";
import { Frames } from "./frames.js";

/** Shows a clip's frames in a box. A frame that was passed while another was on its way is skipped. */
class FrameScreen {
  constructor(box, view) {
    Object.assign(this, { frames: new Frames(view), numbers: view.report.frames, canvas: document.createElement("canvas") });
    box.replaceChildren(this.canvas);
  }

  async show(slot) {
    this.slot = slot;
    if (this.loading || slot === this.drawn) return;
    this.loading = true;
    const image = await this.frames.load(this.numbers[slot]);
    if (image) Object.assign(this.canvas, { width: image.width, height: image.height }).getContext("2d").drawImage(image, 0, 0);
    this.canvas.dataset.frame = this.numbers[slot];
    Object.assign(this, { loading: false, drawn: slot });
    this.show(this.slot);
  }
}

/** As `Comparison` takes them. `own` is the view of the page's clip, and `rows()` gives the list of all. */
export function comparableClips(own, rows) {
  const clips = () => {
    const measured = [own, ...rows().filter(({ id, state }) => id !== own.id && state === "answered")];
    return measured.map((row) => ({ id: row.id, name: [row.name, whichOne(row, measured)].filter(Boolean).join(" · ") }));
  };
  const read = async (id) => {
    const view = id === own.id ? own : await readClip(id);
    if (!view.has_figures) throw new Error("That clip has no figures yet.");
    return { data: view.report, screen: view.has_frames ? (box) => new FrameScreen(box, view) : null };
  };
  return { clips, read };
}

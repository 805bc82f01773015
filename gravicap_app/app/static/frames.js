// A clip's pictures, fetched by frame number and kept for a while.

import { frameUrl } from "./api.js";

const MOST_KEPT = 120;

export class Frames {
  constructor({ id, has_frames, image_size }) {
    Object.assign(this, { id, available: has_frames, shape: image_size.join("x"), kept: new Map() });
  }

  /** Resolves to the picture, or to null where there is none. */
  load(frame) {
    if (!this.available) return Promise.resolve(null);
    const loading = this.kept.get(frame) ?? this.fetch(frame);
    this.kept.delete(frame);
    this.kept.set(frame, loading);
    if (this.kept.size > MOST_KEPT) this.kept.delete(this.kept.keys().next().value);
    return loading;
  }

  fetch(frame) {
    return new Promise((resolve) => {
      const image = new Image();
      image.onload = () => resolve(image);
      image.onerror = () => {
        this.kept.delete(frame);
        resolve(null);
      };
      image.src = `${frameUrl(this.id, frame)}?shape=${this.shape}`; // a clip that is given another shape has other pictures
    });
  }
}

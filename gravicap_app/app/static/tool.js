// What every tool of the picture has.

/**
 * A tool keeps its `clicks`. It may have a `finish` label, for the button that sends its `options()`, and a `removal`:
 * the `label` and the `options` of a button that takes away what it places.
 */
export class Tool {
  constructor(context) {
    Object.assign(this, context, { clicks: [] });
  }

  unclick() {
    this.clicks.pop();
  }

  /** Its work so far, which `resume` takes up in the tool that replaces it. */
  unapplied() {
    return { clicks: this.clicks, slot: this.slot };
  }

  resume(work) {
    Object.assign(this, work);
  }

  marks() {
    return {};
  }
}

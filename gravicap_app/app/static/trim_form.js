// The form that has a part of the clip measured.

import { Draft } from "./draft.js";

export class TrimForm {
  /** Without a `clock` there is no picture, and the times can only be typed. */
  constructor(form, correct, { start, end } = {}, clock = null) {
    const fields = form.elements;
    [fields.start.value, fields.end.value] = [start || "", end || ""];
    this.draft = new Draft(form);
    const shown_s = () => DATA.clip_start_s + DATA.video_s[clock.slot];
    fields.start_here.onclick = () => (fields.start.value = Math.max(shown_s() - 0.002, 0).toFixed(3));
    fields.end_here.onclick = () => (fields.end.value = (shown_s() + 0.002).toFixed(3));
    fields.start_here.hidden = fields.end_here.hidden = !clock;
    form.onsubmit = (event) => {
      event.preventDefault();
      correct({ start: fields.start.value.trim() || null, end: fields.end.value.trim() || null });
    };
  }
}

// The form of who the people are, and when the clip was filmed.

import { Draft } from "./draft.js";

export class LabelsForm {
  /** `edits` are those of an earlier draft. */
  constructor(correct, edits) {
    this.draft = Object.assign(new Draft(byId("labels")), { edits });
    byId("labels").addEventListener("submit", (event) => {
      event.preventDefault();
      const { edited } = this.draft;
      const names = edited.filter(({ dataset }) => dataset.track).map(({ dataset, value }) => [dataset.track, value]);
      correct({ ...(names.length && { names: Object.fromEntries(names) }), ...(edited.includes(byId("date")) && { date: byId("date").value }) });
    });
  }
}

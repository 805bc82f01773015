// What was typed into a form and is not applied yet. It outlasts the form, which each correction builds anew.

const valueOf = (field) => (field.type === "checkbox" ? field.checked : field.value);

export class Draft {
  constructor(form) {
    this.fields = [...form.querySelectorAll("input, select")];
    this.settle();
  }

  /** Take the fields as they are now for unedited. */
  settle() {
    this.settled = this.fields.map(valueOf);
  }

  /** The place in the form and the value of each field that was edited. */
  get edits() {
    return this.fields.map((field, place) => [place, valueOf(field)]).filter(([place, value]) => value !== this.settled[place]);
  }

  set edits(edits) {
    for (const [place, value] of edits) this.fields[place][this.fields[place].type === "checkbox" ? "checked" : "value"] = value;
  }
}

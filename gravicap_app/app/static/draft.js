// What was typed into a form and is not applied yet. It outlasts the form, which each correction builds anew.

const keyOf = (field) => field.id || field.name;
const propertyOf = (field) => (field.type === "checkbox" ? "checked" : "value");

export class Draft {
  constructor(form) {
    this.fields = [...form.querySelectorAll("input, select")];
    this.settle();
  }

  /** Take the fields as they are now for unedited. */
  settle() {
    this.settled = this.fields.map((field) => field[propertyOf(field)]);
  }

  get edited() {
    return this.fields.filter((field, place) => field[propertyOf(field)] !== this.settled[place]);
  }

  /** The value of each edited field, by its id or name. */
  get edits() {
    return new Map(this.edited.map((field) => [keyOf(field), field[propertyOf(field)]]));
  }

  set edits(edits) {
    for (const field of this.fields) if (edits?.has(keyOf(field))) field[propertyOf(field)] = edits.get(keyOf(field));
  }
}

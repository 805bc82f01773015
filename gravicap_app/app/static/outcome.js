// What a correction changed, in a bar that is in view wherever the page is scrolled to.

import { element } from "./dom.js";

const MOST_FIGURES = 2;
const ALWAYS_TOLD = /^(Release|Start) speed$/; // where nothing changed

export function tellOutcome(heading, ...lines) {
  byId("outcome").hidden = !heading;
  byId("outcome").firstElementChild.replaceChildren(element("b", {}, heading), ...lines.map((line) => element("span", {}, line)));
}

/** Each of the two has the `heading` and `figures` of view.py's summary, and the page's `warnings` as text. */
export function tellChanges(before, after) {
  const [was, figures] = [before.figures ?? {}, Object.entries(after.figures ?? {})];
  const changed = figures.filter(([label, text]) => text !== was[label]);
  const lines = changed.slice(0, MOST_FIGURES).map(([label, text]) => `${label} ${text}${was[label] ? ` (was ${was[label]})` : ""}`);
  const kept = figures.filter(([label]) => ALWAYS_TOLD.test(label)).map(([label, text]) => `No figure changed. ${label} ${text}`);
  const warning = after.warnings.find((text) => !before.warnings.includes(text));
  tellOutcome(after.heading, ...(lines.length ? lines : kept), ...(warning ? [`⚠ ${warning}`] : []));
}

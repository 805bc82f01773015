// The list of clips, each with its state and progress.

import { element, setProgress, setText } from "./dom.js";

const STATE_WORDS = {
  copying: "Copying",
  queued: "Waiting its turn",
  working: "Working",
  answered: "Measured",
  refused: "Nothing to measure yet",
  failed: "Failed",
  cancelled: "Cancelled",
};

export const isBusy = (row) => ["copying", "queued", "working"].includes(row.state);
export const stateWords = (row) => (row.state === "working" && row.stage) || STATE_WORDS[row.state];

/** What tells a clip from others of its name: its folder, and when it was added. Empty where its name is its own. */
export function whichOne({ id, name, folder, added_s }, rows) {
  if (!rows.some((other) => other.name === name && other.id !== id)) return "";
  const added = added_s && new Date(1000 * added_s).toLocaleString([], { day: "numeric", month: "short", hour: "numeric", minute: "2-digit" });
  return [folder, added && `added ${added}`].filter(Boolean).join(", ");
}

export class ClipList {
  constructor(onChoose) {
    this.onChoose = onChoose;
    this.items = new Map();
  }

  /** Items are changed in place, so that the keyboard's focus stays where it is. */
  show(rows, chosenId) {
    this.showPlayers(rows);
    const ids = new Set(rows.map(({ id }) => id));
    for (const [id, item] of this.items) {
      if (ids.has(id)) continue;
      item.remove();
      this.items.delete(id);
    }
    rows.forEach((row, place) => {
      const item = this.items.get(row.id) ?? this.newItem(row);
      const there = byId("clips").children[place];
      if (there !== item) byId("clips").insertBefore(item, there ?? null);
      item.dataset.state = row.state;
      item.firstChild.setAttribute("aria-current", row.id === chosenId);
      setText(item.querySelector(".which"), whichOne(row, rows));
      setText(item.querySelector(".state"), [stateWords(row), ...(row.players ?? [])].join(" · "));
      item.querySelector("progress").hidden = !isBusy(row);
      setProgress(item.querySelector("progress"), row.fraction);
    });
  }

  /** A link to each named player's page. Names that differ only in letter case are one player's. */
  showPlayers(rows) {
    const named = rows.flatMap(({ players = [] }) => players).map((name) => [name.toLowerCase(), name]);
    const names = [...new Map(named.reverse()).values()].sort((one, other) => one.localeCompare(other));
    if (JSON.stringify(names) === this.players) return;
    this.players = JSON.stringify(names);
    const [, links, suggestions] = byId("players").children;
    links.replaceChildren(...names.map((name) => element("a", { href: `player?${new URLSearchParams({ name })}` }, name)));
    suggestions.replaceChildren(...names.map((name) => new Option(name)));
    byId("players").hidden = !names.length;
  }

  newItem({ id, name }) {
    const parts = [element("bdi", {}, name), element("small", { className: "which" }), element("small", { className: "state" }), element("progress", { ariaHidden: true })];
    const item = element("li", {}, element("button", { onclick: () => this.onChoose(id) }, ...parts));
    this.items.set(id, item);
    return item;
  }
}

// The menu of a clip's files. A file that is still being written says so, and is saved when it is there.

import { fileIsReady, fileUrl } from "./api.js";
import { element, setProgress, setText } from "./dom.js";
import { inPageWords } from "./wording.js";

const MEANINGS = [
  [/^report\.html/, "the whole report with its video, in one file to send"],
  [/^overlay/, "the clip, with the skeleton and the flight drawn on it"],
  [/^throws\.zip/, "a short clip of each throw"],
  [/^strobe/, "the ball’s flight in one picture"],
  [/^throws/, "a row for each throw, for a spreadsheet"],
  [/^flights/, "a row for each flight, bounces too"],
  [/^points/, "the ball as it was seen, with nothing fitted"],
  [/^ball/, "the fitted ball in each frame"],
  [/^angles/, "joint angles in each frame"],
  [/^joints/, "the joints in each frame"],
  [/^scene/, "the 3D scene"],
  [/\.(trc|c3d)$/, "markers, for biomechanics programs"],
  [/./, "data, for scripts"],
];
const rank = (name) => MEANINGS.findIndex(([pattern]) => pattern.test(name));

export class Downloads {
  /** `onProblem` gets the words for a download that has failed. */
  constructor(onProblem) {
    Object.assign(this, { onProblem, waiting: new Map() }); // for each address that is waited for, its clip and its name
    const menu = byId("downloads");
    document.addEventListener("click", ({ target }) => menu.contains(target) || (menu.open = false));
    document.addEventListener("keydown", ({ key }) => key === "Escape" && (menu.open = false));
  }

  list({ id, files, saved_as }) {
    const item = (name) => {
      const link = element("a", { href: fileUrl(id, name), download: saved_as[name] }, name);
      link.onclick = (event) => {
        event.preventDefault();
        this.save(id, name, saved_as[name]);
      };
      return element("li", {}, link, element("small", {}, MEANINGS[rank(name)][1]));
    };
    byId("downloads").querySelector("ul").replaceChildren(...files.toSorted((one, other) => rank(one) - rank(other)).map(item));
  }

  async save(id, name, savedAs) {
    const href = fileUrl(id, name);
    if (this.waiting.has(href)) return;
    this.waiting.set(href, { id, savedAs });
    this.show();
    try {
      await fileIsReady(id, name);
      element("a", { href, download: savedAs }).click();
    } catch (error) {
      this.onProblem(`${savedAs} was not saved. ${inPageWords(error.message)}`);
    }
    this.waiting.delete(href);
    this.show();
  }

  /** Say what is waited for, and how far its clip's files are by these `rows`. */
  show(rows = []) {
    const waiting = [...this.waiting.values()];
    const [words, bar] = byId("downloading").children;
    byId("downloading").hidden = !waiting.length;
    if (!waiting.length) return;
    setText(words, `Still being written, and saved when ready: ${waiting.map(({ savedAs }) => savedAs).join(", ")}`);
    setProgress(bar, rows.find(({ id }) => id === waiting[0].id)?.fraction);
  }
}

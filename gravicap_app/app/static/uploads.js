// Taking clips from the file chooser or a drop, and copying them to the server one at a time.

import { upload } from "./api.js";
import { ask } from "./dom.js";
import { clipsAmong, droppedFiles, packed } from "./dropped.js";

export class Uploads {
  /** `onChange` is called as `rows` change, and `onDone` with a row and its clip's id once the server has the clip. */
  constructor({ onStart, onChange, onDone, onProblem }) {
    Object.assign(this, { onStart, onChange, onDone, onProblem, rows: [], count: 0, limitBytes: Infinity, share: 0, queue: Promise.resolve() });
    for (const [button, chooser] of [["add", "files"], ["choose", "files"], ["add-folder", "folder"]]) {
      byId(button).addEventListener("click", () => byId(chooser).click());
    }
    for (const chooser of [byId("files"), byId("folder")]) {
      chooser.addEventListener("change", () => {
        this.add([...chooser.files].map((file) => ({ file, path: file.webkitRelativePath || file.name })));
        chooser.value = "";
      });
    }
    document.addEventListener("dragover", (event) => {
      event.preventDefault();
      document.body.classList.toggle("dropping", event.dataTransfer.types.includes("Files"));
    });
    document.addEventListener("dragleave", () => document.body.classList.remove("dropping"));
    document.addEventListener("drop", (event) => {
      event.preventDefault();
      document.body.classList.remove("dropping");
      if (!event.dataTransfer.types.includes("Files")) return;
      droppedFiles(event.dataTransfer).then((found) => this.add(found), () => onProblem("That folder could not be read. Use the Folder button."));
    });
    addEventListener("beforeunload", (event) => this.rows.some(({ state }) => state === "copying") && event.preventDefault());
  }

  /** `share` is the part of a clip's one progress bar that the copying fills. */
  setLimits(bytes, share) {
    Object.assign(this, { limitBytes: bytes, share });
    this.limitWords = `${Number((bytes / 1e9).toPrecision(2))} GB`;
    byId("limit").textContent = `, up to ${this.limitWords} each`;
  }

  async add(found) {
    const [clips, rows] = [clipsAmong(found), []];
    if (!clips.length) return this.onProblem("That folder holds no video, and no series of numbered pictures.");
    for (const { name, file, pictures } of clips) {
      if (pictures && !(await ask(byId("ask-rate"), name))) continue;
      const content = pictures ? { file: packed(pictures), fps: byId("ask-rate").querySelector("input").value } : { file };
      rows.push({ id: `/upload/${++this.count}`, name, ...content });
    }
    for (const row of rows) this.enqueue(row);
    this.rows.push(...rows);
    if (rows.length) this.onStart(rows[0]);
  }

  enqueue(row) {
    const stopper = new AbortController();
    Object.assign(row, { state: "copying", fraction: 0, message: "", stopper });
    this.queue = this.queue.then(() => stopper.signal.aborted || this.copy(row));
  }

  cancel(row) {
    row.stopper.abort();
    this.remove(row);
  }

  remove(row) {
    this.rows = this.rows.filter((each) => each !== row);
    this.onChange();
  }

  async copy(row) {
    const onProgress = (fraction) => {
      row.fraction = this.share * fraction;
      this.onChange();
    };
    try {
      if (row.file.size > this.limitBytes) throw new Error(`It is over the limit of ${this.limitWords}. Trim it, and add it again.`);
      const id = await upload(row, onProgress, row.stopper.signal);
      if (id !== null) await this.onDone(row, id);
      this.remove(row);
    } catch (error) {
      Object.assign(row, { state: "failed", message: error.message });
      this.onChange();
    }
  }
}

// The page: which clip is chosen, what the server last said of each, and what is shown for that.

import { ServerGone, listClips, post, readClip, removeClip } from "./api.js";
import { ClipList, isBusy, stateWords, whichOne } from "./clip_list.js";
import { ask, setProgress, setText } from "./dom.js";
import { Downloads } from "./downloads.js";
import { keepFocus } from "./focus.js";
import { tellChanges, tellOutcome } from "./outcome.js";
import { TrimForm } from "./trim_form.js";
import { Uploads } from "./uploads.js";
import { inPageWords } from "./wording.js";
import { Workspace } from "./workspace.js";

const POLL_MS = { busy: 200, idle: 1500 };
const HEADINGS = { failed: "This clip could not be measured", cancelled: "Cancelled" };

const idInAddress = () => new URLSearchParams(location.search).get("clip");

class App {
  constructor() {
    this.clips = [];
    this.chosenId = idInAddress();
    this.workspace = null;
    this.opened = null; // the id and revision that were last asked for, and when they are `shown`
    this.unreadable = ""; // why that result could not be shown
    this.told = new Map(); // for each clip, the server's message that was last shown
    this.sending = new Map(); // for each clip, the request that is not yet answered
    this.uploaded = new Map(); // for each upload that has ended, its clip's id
    this.polled = Promise.resolve();
    this.list = new ClipList((id) => this.choose(id));
    this.uploads = new Uploads({
      onStart: ({ id }) => this.choose(id),
      onChange: () => this.show(),
      onDone: async (row, id) => {
        await this.poll();
        this.uploaded.set(row.id, id);
      },
      onProblem: (problem) => this.tell(problem),
    });
    this.downloads = new Downloads((problem) => this.tell(problem));
    new TrimForm(byId("trim-first").querySelector("form"), (options) => this.send("corrections", { options }));
    for (const id of ["cancel", "stop"]) byId(id).addEventListener("click", () => this.cancel());
    byId("retry").addEventListener("click", () => this.retry());
    byId("remove-clip").addEventListener("click", () => this.remove());
    byId("dismiss").addEventListener("click", () => this.tell(""));
    byId("close-outcome").addEventListener("click", () => tellOutcome(""));
    byId("to-answer").addEventListener("click", () => {
      tellOutcome("");
      scrollTo(0, 0);
    });
    document.addEventListener("pointerdown", ({ target }) => byId("status").contains(target) || tellOutcome(""));
    addEventListener("popstate", () => this.turnTo(idInAddress()));
    keepFocus();
    this.poll();
  }

  get rows() {
    const isOurCopy = ({ stage, name }) => stage === "Uploading" && this.uploads.rows.some((row) => row.name === name);
    const current = (row) => (this.sending.has(row.id) && !isBusy(row) ? { ...row, state: "working", stage: "", fraction: 0 } : row);
    return [...this.clips.filter((row) => !isOurCopy(row)).map(current), ...this.uploads.rows];
  }

  get row() {
    const chosenId = this.uploaded.get(this.chosenId) ?? this.chosenId;
    return this.rows.find(({ id }) => id === chosenId) ?? this.rows[0];
  }

  /** Go to a clip, as a step that Back undoes. */
  choose(id) {
    if (idInAddress() && id !== this.chosenId) history.pushState(null, "");
    this.turnTo(id);
  }

  turnTo(id) {
    this.chosenId = id;
    this.tell("");
    this.show();
  }

  /** Polls run one after another, so that an old answer never follows a newer one. */
  poll() {
    return (this.polled = this.polled.then(async () => {
      clearTimeout(this.timer);
      const { clips, upload_limit_bytes, upload_share, message, advice } = await listClips().catch((error) => error);
      byId("gone").hidden = Boolean(clips);
      [message, advice].forEach((text, place) => setText(byId("gone").children[place], text ?? ""));
      if (clips) {
        this.clips = clips;
        this.uploads.setLimits(upload_limit_bytes, upload_share);
      }
      const isWatched = clips && (clips.some(isBusy) || this.downloads.waiting.size);
      this.timer = setTimeout(() => this.poll(), isWatched ? POLL_MS.busy : POLL_MS.idle);
      this.show();
    }));
  }

  /** Ask something of the chosen clip, and say what came of it. A correction is answered only once it is done. */
  async send(action, body, sender) {
    const [{ id }, before] = [this.row, this.workspace?.summary];
    if (action !== "cancel" && isBusy(this.row)) return this.tell("The last change is still being worked out. Try again in a moment.");
    this.tell("");
    if (body && !Object.keys(body.options).length) return tellOutcome("Nothing to apply: no field was changed.");
    const request = { sender, isCancelled: action === "cancel" };
    if (this.sending.has(id)) this.sending.get(id).isCancelled = true;
    this.sending.set(id, request);
    this.show();
    const failure = await post(id, action, body).then(() => null, (error) => error);
    await this.poll();
    await this.opened?.shown;
    if (this.sending.get(id) === request) this.sending.delete(id);
    this.show();
    if (id !== this.chosenId || request.isCancelled || failure instanceof ServerGone) return;
    if (failure) this.tell(failure.message);
    else if (before && this.workspace) tellChanges(before, this.workspace.summary);
  }

  async remove() {
    const { row } = this;
    if (row.file) return this.uploads.cancel(row);
    if (!(await ask(byId("ask-removal"), row.name))) return;
    const failure = await removeClip(row.id).then(() => null, (error) => error);
    await this.poll();
    this.tell(failure?.message ?? "");
  }

  cancel() {
    if (this.row.file) this.uploads.cancel(this.row);
    else this.send("cancel");
  }

  retry() {
    if (!this.row.file) return this.send("retry");
    this.uploads.enqueue(this.row);
    this.show();
  }

  tell(problem) {
    tellOutcome("");
    byId("problem").hidden = !problem;
    setText(byId("problem").firstChild, inPageWords(problem));
  }

  show() {
    const { row } = this;
    this.chosenId = row?.id ?? this.chosenId;
    if (row && row.id !== idInAddress()) history.replaceState(null, "", `?clip=${encodeURIComponent(row.id)}`);
    if (this.workspace && this.workspace.id !== row?.id) this.close();
    if (row?.has_result) this.open(row);
    this.list.show(this.rows, row?.id);
    document.title = row ? `${row.name} · gravicap` : "gravicap";
    byId("welcome").hidden = Boolean(row);
    byId("clip-head").hidden = !row;
    byId("downloads").hidden = !this.workspace;
    byId("waiting").hidden = !row || Boolean(this.workspace);
    byId("busy").hidden = !(this.workspace && isBusy(row) && byId("gone").hidden);
    this.downloads.show(this.clips);
    if (!row) return;
    setText(byId("clip-name"), [row.name, whichOne(row, this.rows)].filter(Boolean).join(" · "));
    if (this.workspace) this.showResultState(row);
    else this.showWaiting(row);
  }

  showWaiting(row) {
    const [heading, words, bar] = byId("waiting").children;
    const unreadable = row.has_result && this.unreadable;
    const working = row.has_result ? !unreadable : isBusy(row);
    setText(heading, unreadable ? "This result could not be opened" : row.has_result ? "Opening…" : working ? "Measuring…" : (HEADINGS[row.state] ?? stateWords(row)));
    setText(words, unreadable || (isBusy(row) ? stateWords(row) : working ? "" : inPageWords(row.message)));
    bar.hidden = !working;
    setProgress(bar, isBusy(row) ? row.fraction : 1);
    byId("cancel").hidden = !isBusy(row);
    byId("retry").hidden = working || row.has_result || !(row.has_clip || row.file);
    byId("trim-first").hidden = working || !row.has_clip;
  }

  showResultState(row) {
    const [words, bar] = byId("busy").children;
    setText(words, stateWords(row));
    setProgress(bar, row.fraction);
    const isCurrent = this.workspace.view.revision === row.revision;
    byId("workspace").setAttribute("aria-busy", isBusy(row) || !isCurrent);
    this.workspace.showHistory(row);
    if (!isCurrent || isBusy(row)) return;
    const problem = row.message === this.workspace.view.refusal ? "" : row.message;
    if (problem && problem !== this.told.get(row.id)) this.tell(problem);
    this.told.set(row.id, problem);
  }

  open({ id, revision }) {
    if (this.opened?.id === id && this.opened.revision === revision) return;
    this.unreadable = "";
    this.opened = { id, revision };
    this.opened.shown = this.read(this.opened);
  }

  async read(opened) {
    const view = await readClip(opened.id).catch((error) => error);
    if (opened !== this.opened) return;
    if (view instanceof ServerGone || opened.id !== this.chosenId) {
      this.opened = null;
      return;
    }
    if (view instanceof Error) {
      this.close();
      Object.assign(this, { opened, unreadable: view.message });
    } else {
      const place = this.workspace?.place(this.sending.get(opened.id)?.sender);
      this.workspace = new Workspace(view, (...request) => this.send(...request), () => this.clips, place);
      this.downloads.list(view);
    }
    this.show();
  }

  close() {
    closeClip();
    byId("workspace").replaceChildren();
    Object.assign(this, { workspace: null, opened: null });
  }
}

new App();

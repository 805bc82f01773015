// The calls to the server. Each failure is an Error whose message is for the user.

const START_AGAIN = "Your results are safe. Start “gravicap app” again, and use the page that it opens.";

/** No server answers this tab. `advice` says what to do. */
export class ServerGone extends Error {
  constructor(message = "gravicap is not running.", advice = START_AGAIN) {
    super(message);
    this.advice = advice;
  }
}

const clipUrl = (id) => `api/clips/${encodeURIComponent(id)}`;
export const frameUrl = (id, frame) => `${clipUrl(id)}/frames/${frame}.jpg`;
export const fileUrl = (id, name) => `${clipUrl(id)}/files/${encodeURIComponent(name)}`;

async function call(url, request) {
  const response = await fetch(url, { cache: "no-store", ...request }).catch(() => {
    throw new ServerGone();
  });
  const body = await response.json().catch(() => ({}));
  if (response.status === 403) throw new ServerGone("This tab is from before gravicap was started again.", body.message);
  if (!response.ok) throw new Error(body.message ?? `gravicap answered with error ${response.status}.`);
  return body;
}

export const listClips = () => call("api/clips");
export const readClip = (id) => call(clipUrl(id));
export const removeClip = (id) => call(clipUrl(id), { method: "DELETE" });
export const fileIsReady = (id, name) => call(`${fileUrl(id, name)}/ready`);
export const readCourt = (name) => call(`api/court?name=${encodeURIComponent(name)}`);
export const findCrossing = (id, frame, [x, y]) => call(`${clipUrl(id)}/frames/${frame}/crossing?x=${x}&y=${y}`);

/** `action` is cancel, retry, undo, redo, corrections or court-preview. */
export function post(id, action, body = {}) {
  return call(`${clipUrl(id)}/${action}`, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
}

/** Resolves to the new clip's id, or to null if `signal` stopped it. Unlike fetch, XMLHttpRequest tells its progress. */
export function upload({ name, file, fps }, onProgress, signal) {
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    request.open("PUT", `api/clips?${new URLSearchParams({ name, ...(fps && { fps }) })}`);
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    request.onload = () => (request.status < 300 ? resolve(request.response.id) : reject(new Error(request.response?.message ?? "It was refused.")));
    request.onerror = () => reject(new Error("It could not be copied. Check that it is a file, and that gravicap is running."));
    request.onabort = () => resolve(null);
    signal.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}

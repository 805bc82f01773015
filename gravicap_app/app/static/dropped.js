// The clips among what was dropped or chosen: video files, and folders of numbered pictures.

const FEWEST_PICTURES = 6; // a flight takes so many; fewer are photos
const NUMBERED_PICTURE = /\d.*\.(png|jpe?g|tiff?|bmp)$/i;

const folderOf = (path) => path.slice(0, Math.max(path.lastIndexOf("/"), 0));
const isVideo = ({ name, type }) => type.startsWith("video/") || byId("files").accept.split(",").some((suffix) => name.toLowerCase().endsWith(suffix));

/** Each dropped file with its `path`. Call it at once: a drop can be read only while its event lasts. */
export async function droppedFiles({ items }) {
  const dropped = [...items].filter(({ kind }) => kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = dropped.map(([entry, file]) => (entry?.isDirectory ? filesIn(entry) : { file, path: file.name }));
  return (await Promise.all(found)).flat();
}

async function filesIn(entry) {
  if (entry.isFile) return [{ file: await new Promise((resolve, reject) => entry.file(resolve, reject)), path: entry.fullPath.slice(1) }];
  const [reader, entries] = [entry.createReader(), []];
  for (let more; (more = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) entries.push(...more);
  return (await Promise.all(entries.map(filesIn))).flat();
}

/**
 * Each clip has a `name`, and a `file` or its `pictures`.
 * A file that was picked by itself counts whatever it is, so that the user hears what is wrong with it.
 */
export function clipsAmong(found) {
  const shown = found.filter(({ path }) => !folderOf(path) || !/(^|\/)\./.test(path));
  const folders = new Map();
  for (const { path, file } of shown.sort((one, other) => one.path.localeCompare(other.path, "en", { numeric: true }))) {
    folders.set(folderOf(path), folders.get(folderOf(path)) ?? []).get(folderOf(path)).push(file);
  }
  return [...folders].flatMap(([folder, files]) => {
    const pictures = files.filter(({ name }) => NUMBERED_PICTURE.test(name));
    if (pictures.length >= FEWEST_PICTURES && !files.some(isVideo)) return [{ name: folder.split("/").at(-1) || "pictures", pictures }];
    const isResult = files.some(({ name }) => name === "tracks.json");
    const clips = files.filter((file) => !folder || (isVideo(file) && !(isResult && file.name === "overlay.mp4")));
    return clips.map((file) => ({ name: file.name, file }));
  });
}

/** Pictures as one body, in the form that uploads.py reads. */
export function packed(pictures) {
  return new Blob([`${JSON.stringify(pictures.map(({ name, size }) => [name, size]))}\n`, ...pictures]);
}

// From a drop or a file dialog to batches. A batch is a file, a folder, or many loose files:
// {name, files: [{file, path}]}, and the user says what each batch holds.

import { counted } from "../words.js";

const MOST_LISTED_ALONE = 6;

function isHidden(name) {
  return name.startsWith(".") || name === "__MACOSX";
}

async function filesBelow(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [{ file, path: entry.fullPath.slice(1) }];
  }
  const reader = entry.createReader();
  const found = [];
  // A folder's entries come about a hundred at a time.
  for (;;) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found.flat(2);
    found.push(await Promise.all(entries.filter(({ name }) => !isHidden(name)).map(filesBelow)));
  }
}

function inBatches(files) {
  const loose = files.filter(({ path }) => !path.includes("/"));
  const folders = new Map();
  for (const item of files.filter(({ path }) => path.includes("/"))) {
    const name = `${item.path.split("/")[0]}/`;
    if (!folders.has(name)) folders.set(name, { name, files: [] });
    folders.get(name).files.push(item);
  }
  const rest =
    loose.length > MOST_LISTED_ALONE
      ? [{ name: `${loose[0].path} and ${counted(loose.length - 1, "other")}`, files: loose }]
      : loose.map((item) => ({ name: item.path, files: [item] }));
  return [...folders.values(), ...rest];
}

export function chosenBatches(files) {
  const items = [...files].map((file) => ({ file, path: file.webkitRelativePath || file.name }));
  return inBatches(items.filter(({ path }) => !path.split("/").slice(1).some(isHidden)));
}

export async function droppedBatches(transfer) {
  // The entries must be taken before the first await: the browser empties the transfer then.
  const items = [...transfer.items].filter(({ kind }) => kind === "file");
  const entries = items.map((item) => item.webkitGetAsEntry());
  if (entries.includes(null)) return chosenBatches(transfer.files);
  return inBatches((await Promise.all(entries.map(filesBelow))).flat());
}

/** `[field, file, name]` for a form, named below their common folder as `mfdp.read` names them. */
export function namedEntries(field, files) {
  const paths = files.map(({ path }) => path.split("/"));
  let depth = 0;
  const isCommon = (parts) => parts.length > depth + 1 && parts[depth] === paths[0][depth];
  while (paths.length && paths.every(isCommon)) depth++;
  const { compare } = new Intl.Collator("en", { numeric: true });
  return files
    .map(({ file }, index) => [field, file, paths[index].slice(depth).join("/")])
    .sort((one, other) => compare(one[2], other[2]));
}

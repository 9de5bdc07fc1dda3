// The public API. Paths are relative to the page, so that it also works below a proxy's prefix.

import { currentKey, replaceKey } from "./key.js";

/** A refusal, with its RFC 9457 problem document. */
export class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

function unreachable() {
  const detail = "The server cannot be reached. Check that it is running, and your connection.";
  return new Refusal({ status: 0, detail });
}

async function refusalOf(response) {
  const problem = await response.json().catch(() => null);
  if (typeof problem?.detail === "string") return new Refusal(problem);
  const detail = `The server, or a proxy before it, answered with status ${response.status}.`;
  return new Refusal({ status: response.status, detail });
}

/** Sends until a key is accepted. `send` gets the headers that carry it. */
async function admitted(send) {
  for (;;) {
    const key = currentKey();
    const response = await send(key ? { Authorization: `Bearer ${key}` } : {});
    if (response.ok) return response;
    const refusal = await refusalOf(response);
    if (refusal.problem.code !== "unauthorized") throw refusal;
    await replaceKey(key);
  }
}

function lostConnection(error) {
  throw error instanceof TypeError ? unreachable() : error;
}

export function request(path, { query = {}, headers = {}, ...options } = {}) {
  const url = new URL(path, document.baseURI);
  url.search = new URLSearchParams(query);
  return admitted((key) =>
    fetch(url, { ...options, headers: { ...headers, ...key } }).catch(lostConnection),
  );
}

export async function getFile(path, options) {
  return (await request(path, options)).blob().catch(lostConnection);
}

export async function getJson(path, options) {
  return (await request(path, options)).json().catch(lostConnection);
}

/** As `getJson`, for jobs: a seed or a sample number too long for a double keeps its digits. */
export async function getExactJson(path, options) {
  const text = await (await getFile(path, options)).text();
  return JSON.parse(text, (_, value, { source = "" } = {}) =>
    /^-?\d+$/.test(source) && !Number.isSafeInteger(value) ? source : value,
  );
}

/** Posts `[field, text]` and `[field, file, name]` entries. `fetch` cannot report progress. */
export async function upload(path, entries, { signal, onProgress, headers = {} } = {}) {
  const form = new FormData();
  for (const entry of entries) form.append(...entry);
  const send = (key) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const post = new XMLHttpRequest();
      post.open("POST", path);
      for (const header of Object.entries({ ...headers, ...key })) post.setRequestHeader(...header);
      post.upload.onprogress = ({ loaded, total }) => onProgress?.(loaded, total);
      post.onload = () => resolve(new Response(post.responseText, { status: post.status }));
      post.onerror = () => reject(interrupted());
      post.onabort = () => reject(new DOMException("The upload was stopped.", "AbortError"));
      signal?.addEventListener("abort", () => post.abort());
      post.send(form);
    });
  return (await admitted(send)).json();
}

/** Browsers report a file that changed on disk just as they do a lost connection. */
function interrupted() {
  const { problem } = unreachable();
  const hint = "If a file was changed or moved since you chose it, remove it and add it again.";
  return new Refusal({ ...problem, detail: `${problem.detail} ${hint}` });
}

export function jobPath(id, tail) {
  return tail ? `v1/jobs/${id}/${tail}` : `v1/jobs/${id}`;
}

/** `crypto.randomUUID` is missing on plain HTTP beyond localhost. */
export function idempotencyHeader() {
  return { "Idempotency-Key": `page-${crypto.getRandomValues(new Uint32Array(4)).join("-")}` };
}

// Shows the view that the address names: #/, #/jobs, #/jobs/ID or #/jobs/ID/again.

import { getExactJson, jobPath } from "./api.js";
import { fill, h, heading } from "./dom.js";
import { jobView } from "./jobs/job.js";
import { listView } from "./jobs/list.js";
import { currentKey, showKeyHolder } from "./key.js";
import { analysisView } from "./new/analysis.js";
import { problemNotice, problemOf } from "./notices.js";
import { describeServer } from "./server.js";
import { latestOnly } from "./waiting.js";

const main = document.querySelector("main");
const navigation = latestOnly();
let server;
let describedWith; // the key that `server` was asked with, as the answer names it
// Kept while the user looks elsewhere, so that chosen files and a running upload are not lost.
let draft = null;

async function viewAt(address, signal) {
  const [path, query] = address.split("?");
  const [, id, again] = path.match(/^\/jobs\/([\w-]+)(\/again)?$/) ?? [];
  if (path === "/") return (draft ??= analysisView(server, null, () => (draft = null)));
  if (path === "/jobs") return listView(server, signal);
  if (!id) return h("div", {}, heading("No such page"), wayOut());
  const job = await getExactJson(jobPath(id), { signal });
  if (again) return analysisView(server, job);
  return jobView(server, job, new URLSearchParams(query), signal);
}

function wayOut() {
  return h("p", {}, h("a", { href: "#/jobs" }, "See your jobs"));
}

function show(view, takeFocus) {
  const title = fill(main, view).querySelector("h1");
  document.title = `${title.textContent} · mfdp`;
  scrollTo(0, 0);
  if (takeFocus) title.focus();
}

function route(takeFocus) {
  const address = location.hash.slice(1) || "/";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${address}` ? "page" : null;
  }
  fill(main, h("p.hint", {}, "Loading…"));
  navigation.run(
    async (signal) => {
      if (describedWith !== currentKey()) server = await describeServer();
      describedWith = currentKey();
      showKeyHolder(server.key_name);
      fill(document.getElementById("version"), `mfdp ${server.version}`);
      signal.throwIfAborted();
      return viewAt(address, signal);
    },
    (view) => show(view, takeFocus),
    (error) => {
      const retry = () => route(true);
      const notice = problemNotice("What went wrong", problemOf(error), { retry });
      show(h("div", {}, heading("This cannot be shown"), notice, wayOut()), takeFocus);
    },
  );
}

// A file dropped where nothing takes it would make the browser leave the page.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => {
    if (event.dataTransfer.types.includes("Files")) event.preventDefault();
  });
}
addEventListener("hashchange", () => route(true));
route(false);

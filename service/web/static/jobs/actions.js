// What the list and a job's own page both show and do.

import { getExactJson, jobPath, request } from "../api.js";
import { button, h, newId, quoted } from "../dom.js";
import { problemOf } from "../notices.js";

export const STATUS_WORDS = {
  queued: "Waiting",
  running: "Running",
  succeeded: "Finished",
  failed: "Failed",
  cancelled: "Cancelled",
};

export function hasEnded(job) {
  return !["queued", "running"].includes(job.status);
}

export function jobTitle(job) {
  return job.name?.trim() || `Job ${job.id.slice(0, 8)}`;
}

export function jobAddress(job) {
  return `#/jobs/${job.id}`;
}

export function statusBadge({ status }) {
  return h("span.badge", { "data-status": status }, STATUS_WORDS[status] ?? status);
}

/** The job as it is afterwards, also where it ended just before. */
export async function cancelJob(job) {
  try {
    return await getExactJson(jobPath(job.id, "cancel"), { method: "POST" });
  } catch (error) {
    if (error.problem?.code !== "job_ended") throw error;
    return getExactJson(jobPath(job.id));
  }
}

/** Asks first, as nothing brings a deleted job back. */
export function deleteJob(job, onDeleted) {
  const title = h("h2", { id: newId() }, "Delete ", quoted(jobTitle(job)), "?");
  const fault = h("p.fault", { role: "alert" });

  async function confirm() {
    try {
      await request(jobPath(job.id), { method: "DELETE" });
    } catch (error) {
      fault.textContent = problemOf(error).detail;
      if (error.problem?.status !== 404) return;
    }
    dialog.close();
    onDeleted();
  }

  const dialog = h(
    "dialog.card",
    { "aria-labelledby": title.id, onclose: () => dialog.remove() },
    title,
    h("p", {}, "Its data and its result are removed from the server. This cannot be undone."),
    fault,
    h(
      "div.actions",
      {},
      button("Keep it", () => dialog.close(), "", { autofocus: true }),
      button("Delete", confirm, ".danger"),
    ),
  );
  document.querySelector("main").append(dialog);
  dialog.showModal();
}

// What the server declares about itself. The forms are drawn from this, not written out again.

import { getJson } from "./api.js";

function formFields(document, path) {
  const { content } = document.paths[path].post.requestBody;
  return content["multipart/form-data"].schema.properties;
}

function pick(fields, keep) {
  return Object.fromEntries(Object.entries(fields).filter(([name, schema]) => keep(name, schema)));
}

/** /v1/info, with the fields of a job: those for files, for reading, and for the analysis. */
export async function describeServer() {
  const [info, document] = await Promise.all([getJson("v1/info"), getJson("openapi.json")]);
  const inspect = formFields(document, "/v1/inspect");
  const isFile = (_, schema) => schema.items?.format === "binary";
  const isUsable = (name) => name !== "callback_url" || info.callback_hosts.length > 0;
  return {
    ...info,
    fileFields: pick(inspect, isFile),
    // A field such as `groups` takes a file or text.
    readingOptions: pick(
      inspect,
      (name, schema) => name === "groups" || (name !== "data_from" && !isFile(name, schema)),
    ),
    jobOptions: pick(formFields(document, "/v1/jobs"), (name) => !inspect[name] && isUsable(name)),
  };
}

// Failures in the words of their problem document, and a result's warnings.

import { Refusal } from "./api.js";
import { button, h, newId } from "./dom.js";
import { counted } from "./words.js";

/** The problem document behind an error. Any other error is a fault in this page. */
export function problemOf(error) {
  if (error instanceof Refusal) return error.problem;
  console.error(error);
  return { detail: `This page met a fault of its own (${error.message}). Reload it.` };
}

/** Where the problem lists choices, each is a button that calls `settle(option, choice)`. */
export function problemNotice(title, problem, { settle, retry, actions } = {}) {
  const choices = (settle && problem.option && problem.choices) || [];
  const choose = (choice) => button(choice, () => settle(problem.option, choice));
  const prompt = h("span", { id: newId() }, "Set ", h("code", {}, problem.option), " to");
  const mayPass = !(problem.status >= 400 && problem.status < 500) || problem.status === 408;
  const isQuestion = problem.code === "ambiguous_input";
  const again = retry && mayPass && button("Try again", retry);
  return h(
    `div.notice.${isQuestion ? "question" : "failure"}`,
    { role: "alert" },
    h("h3", {}, title),
    h("p", {}, problem.detail),
    choices.length > 0 &&
      h(
        "div.actions",
        { role: "group", "aria-labelledby": prompt.id },
        prompt,
        choices.map(choose),
      ),
    (again || actions) && h("div.actions", {}, again, actions),
    problem.code && !isQuestion && h("p.hint", {}, "Code: ", h("code", {}, problem.code)),
  );
}

/** `footer` goes below the messages. */
export function warningNotice(warnings, subject, footer) {
  if (!warnings.length) return null;
  const title = `${counted(warnings.length, "warning")} about this ${subject}`;
  return h(
    "section.notice.warning",
    { "aria-label": `Warnings about this ${subject}` },
    h("h2", {}, h("span.sign", { "aria-hidden": "true" }, "!"), title),
    h(
      "ul",
      {},
      warnings.map(({ message }) => h("li", {}, message)),
    ),
    footer,
  );
}

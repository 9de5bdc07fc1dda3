// The finding in a sentence, and the numbers behind it.

import { bullets, facts, h, quoted } from "../dom.js";
import { count, counted, groupWords, inPercent, percent, rounded, unitOf } from "../words.js";

export function groupNames({ provenance: { input } }) {
  return [input.treatment_group ?? "treatment", input.control_group ?? "control"].map(groupWords);
}

function comparison(result) {
  const { design, alternative } = result.provenance.options;
  const [treatment, control] = groupNames(result).map((name) => h("em", {}, quoted(name)));
  if (design === "one_sample") {
    return { "two-sided": "differing from zero", greater: "above zero", less: "below zero" }[
      alternative
    ];
  }
  if (alternative === "two-sided") return ["differing between ", treatment, " and ", control];
  return [alternative === "greater" ? "higher in " : "lower in ", treatment, " than in ", control];
}

function falseCount({ estimated_false_discoveries: estimate }) {
  if (estimate > 0 && estimate < 0.1) return "under 0.1";
  return estimate > 0 && estimate < 100 ? estimate.toFixed(1) : count(Math.round(estimate));
}

function sentence(result) {
  const { discoveries, tested_cells: tested } = result;
  const unit = unitOf(result.provenance.options);
  if (discoveries === 0) {
    const none = h("strong", {}, `None of ${counted(tested, unit)}`);
    const caution = "That does not show that there is no effect.";
    return [none, " is selected as ", comparison(result), ". ", caution];
  }
  return [
    h("strong", {}, `${count(discoveries)} of ${counted(tested, unit)}`),
    discoveries === 1 ? " is selected as " : " are selected as ",
    comparison(result),
    ". The estimated share of false findings among them is ",
    h("strong", {}, percent(result.estimated_fdp)),
    ".",
  ];
}

function tile(number, words) {
  return [h("strong", {}, number), h("small", {}, words)];
}

function thresholdTile({ threshold, target_fdp: target, discoveries }) {
  const shown = target === null ? String(threshold) : rounded(threshold);
  if (threshold !== null) return tile(shown, "Cells up to this are selected");
  if (discoveries === 0) return tile("None", "No threshold meets the target");
  return tile("Not used", "Selected by each cell's chance of having no effect");
}

function boundTile({ fdp_bound: share, bound, discoveries }) {
  if (share === null || discoveries === 0) return null;
  const confidence = `With ${bound.approximate ? "about " : ""}${inPercent(bound.confidence)}% confidence`;
  return tile(percent(share), confidence);
}

function methodSentence(result) {
  const { method, design } = result.provenance.options;
  const { method_used: used, factors, treatment_subjects: treated } = result;
  const isSplit = factors.rows !== null && factors.total === factors.rows * factors.columns;
  const axes = isSplit && ` (${factors.rows} for rows × ${factors.columns} for columns)`;
  const subjects = {
    two_sample: `${count(treated)} + ${counted(result.control_subjects, "subject")} in independent groups`,
    paired: `${counted(treated, "subject")}, each measured twice`,
    one_sample: `${counted(treated, "subject")} in one group`,
  }[design];
  return [
    used === method ? `Method: ${used}` : `Method: ${method}, which used ${used}`,
    factors.total > 0 && [`, with ${counted(factors.total, "factor")}`, axes],
    `. ${subjects}.`,
  ];
}

export function findingView(result) {
  const some = result.discoveries > 0;
  const numbers = facts([
    [
      "False findings",
      some && tile(falseCount(result), `Estimated, among the ${count(result.discoveries)}`),
    ],
    ["FDP at most", boundTile(result)],
    ["P-value threshold", thresholdTile(result)],
    [
      "Benjamini-Hochberg",
      tile(
        counted(result.bh_discoveries, unitOf(result.provenance.options)),
        `At ${inPercent(result.bh_level)}%, for comparison`,
      ),
    ],
  ]);
  numbers.classList.add("tiles");
  return [
    h("p.sentence", {}, sentence(result)),
    numbers,
    bullets([methodSentence(result), ...result.notes]),
  ];
}

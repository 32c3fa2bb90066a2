// A call's messages as a ladder diagram.

import { element } from "./dom.js";
import * as format from "./format.js";

/** @typedef {"MSC" | "GMLC" | "ZDB" | "PSAP"} Party */
/** @typedef {{from: Party, to: Party, text: string, kind?: string}} Message */

/** The grid line of each party's lifeline. */
const LINES = { MSC: 3, GMLC: 5, ZDB: 7, PSAP: 9 };

/** @param {Call} call */
export function ladder(call) {
  const parties = Object.entries(LINES).map(([party, line]) => at(element("span", party), `${line}`));
  const heading = element("div.parties", ...parties);
  heading.ariaHidden = "true";
  return element("div.ladder", heading, element("ol", ...messages(call).map(([ms, message]) => rung(ms, message))));
}

/**
 * @param {Call} call
 * @returns {[number, Message][]}
 */
function messages(call) {
  const hasFastFix = call.fixes.some((fix) => fix.fast);
  /** @type {[number, Message][]} */
  const all = [[0, { from: "MSC", to: "GMLC", text: hasFastFix ? "SLR, FastFix" : "SLR", kind: "fast" }]];
  const askedZdb = call.timeline.some(({ step }) => step === "zoneAnswered");
  if (askedZdb) all.push([0, { from: "GMLC", to: "ZDB", text: "Which zone?" }]);
  // The lookup is timed on its own, so rounding can put its end a millisecond after the answer that it led to.
  const answered = call.timeline.find(({ step }) => step === "reportAnswered")?.ms ?? Infinity;
  for (const { ms, step } of call.timeline) {
    all.push([step === "zoneAnswered" ? Math.min(ms, answered) : ms, describe(step, call)]);
  }
  all.sort(([a], [b]) => a - b);
  if (call.endedAt) all.push([Date.parse(call.endedAt) - Date.parse(call.startedAt), ending(call.endCause)]);
  return all;
}

/** @type {(step: string, call: Call) => Message} */
function describe(step, { zoneId, noOverride, esrk, esrd }) {
  const digits = esrk ?? esrd;
  switch (step) {
    case "zoneAnswered":
      if (zoneId !== undefined) return { from: "ZDB", to: "GMLC", text: zoneId.length > 12 ? "Zone" : zoneId };
      return { from: "ZDB", to: "GMLC", text: noOverride === "NO_ZONE" ? "No zone" : "Failed", kind: "failed" };
    case "reportAnswered":
      if (noOverride || !digits) return { from: "GMLC", to: "MSC", text: "No override", kind: "failed" };
      return { from: "GMLC", to: "MSC", text: format.key(digits), kind: "routed" };
    case "reportRepeated":
      return { from: "MSC", to: "GMLC", text: "SLR again" };
    case "pslSent":
      return { from: "GMLC", to: "MSC", text: "PSL" };
    case "pslAnswered":
      return { from: "MSC", to: "GMLC", text: "Accurate fix", kind: "accurate" };
    case "pslFailed":
      return { from: "MSC", to: "GMLC", text: "No fix", kind: "failed" };
    case "positionAsked":
      return { from: "PSAP", to: "GMLC", text: "ESPOSREQ" };
    case "positionShown":
      return { from: "GMLC", to: "PSAP", text: "Position" };
    case "handedOver":
      return { from: "MSC", to: "GMLC", text: "Handover" };
    default:
      return { from: "GMLC", to: "GMLC", text: step };
  }
}

/** @type {(cause?: string) => Message} */
function ending(cause) {
  if (cause === "released") return { from: "MSC", to: "GMLC", text: "Release" };
  const text = { replaced: "Replaced by a new call", expired: "Expired", admin: "Ended by an admin" }[cause ?? ""];
  return { from: "GMLC", to: "GMLC", text: text ?? "Ended" };
}

/** @type {(ms: number, message: Message) => HTMLElement} */
function rung(ms, { from, to, text, kind }) {
  const [start, end] = [LINES[from], LINES[to]];
  const direction = start === end ? "note" : start < end ? "rightward" : "leftward";
  const spoken = start !== end && element("i.unseen", `${from} to ${to}: `);
  const arrow = element(`span.message.${direction}${kind ? `.${kind}` : ""}`, spoken, element("span", text));
  const span = start === end ? `${start - 2} / ${end + 2}` : `${Math.min(start, end)} / ${Math.max(start, end)}`;
  const lifelines = Object.values(LINES).map((line) => at(element("span.lifeline"), `${line}`));
  return element("li", element("time", format.offset(ms)), ...lifelines, at(arrow, span));
}

/** @type {(node: HTMLElement, columns: string) => HTMLElement} */
function at(node, columns) {
  node.style.gridColumn = columns;
  return node;
}

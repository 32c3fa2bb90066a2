// The panel of the chosen call.

import * as api from "./api.js";
import { drawCall } from "./call-layer.js";
import { byId, element, fill } from "./dom.js";
import * as format from "./format.js";
import { ladder } from "./ladder.js";
import { odds } from "./odds.js";
import { zoneName } from "./zones.js";

/** @typedef {[term: string, ...description: import("./dom.js").Child[]]} Fact */

const panel = byId("detail", HTMLElement);
const title = byId("detail-title", HTMLElement);
const body = byId("detail-body", HTMLElement);
const reveal = byId("reveal", HTMLButtonElement);
const turns = new api.Turns();

let chosen = "";
let isFramed = false;

/** The id of the call that is open, or nothing. */
export const chosenCall = () => chosen;

/** @param {string} id */
export async function openCall(id) {
  [chosen, isFramed] = [id, false];
  // Nothing of the last call may stand under this one's name, and each call is unmasked on its own.
  clear("Call");
  panel.hidden = false;
  title.focus();
  await refreshCall();
}

export function closeCall() {
  chosen = "";
  turns.take();
  panel.hidden = true;
  clear("");
}

export async function refreshCall() {
  if (!chosen) return;
  const isLatest = turns.take();
  try {
    const call = await api.call(chosen, reveal.ariaPressed === "true");
    if (isLatest()) show(call);
  } catch (error) {
    if (!isLatest()) return;
    clear("Call");
    fill(body, element("p.block.bad", `This call cannot be shown: ${api.explain(error)}.`));
  }
}

/** @param {string} heading */
function clear(heading) {
  reveal.ariaPressed = "false";
  fill(title, heading);
  fill(body);
  drawCall(undefined);
}

/** @param {Call} call */
function show(call) {
  const { esrk, esrd, zoneId, probability } = call;
  const digits = esrk ?? esrd;
  fill(title, digits ? format.key(digits) : "Call without a key", element("small", call.endedAt ? " ended" : " live"));
  fill(
    body,
    element("div.block", facts(summary(call))),
    element("div.block", element("h3", "Positions"), positions(call)),
    zoneId !== undefined &&
      probability !== undefined &&
      element("div.block", element("h3", "Zone probability"), odds({ zoneId, probability }, call.alternatives)),
    element("div.block", element("h3", "Messages"), ladder(call)),
    element("div.block", facts(particulars(call))),
  );
  drawCall(call, !isFramed);
  isFramed = true;
}

/** @type {(call: Call) => Fact[]} */
function summary({ noOverride, zoneId, caller, startedAt }) {
  const zone = zoneId === undefined ? undefined : zoneName(zoneId);
  return [
    ["No override", noOverride && element("span.warn", `${format.reason(noOverride)}: routed by the MSC`)],
    [noOverride ? "Zone" : "Routed to", zone && element("b", zone)],
    ["Callback", caller.callback ?? "none"],
    ["Started", format.clock(startedAt)],
  ];
}

/** @type {(call: Call) => Fact[]} */
function particulars({ caller, cell, msc, mscEsrk, id }) {
  return [
    ["IMSI", caller.imsi],
    ["IMEI", caller.imei],
    ["Cell", cell?.id],
    ["Cell's address", cell?.address],
    ["MSC", msc],
    ["MSC's key", mscEsrk && format.key(mscEsrk)],
    ["Call id", element("small", id)],
  ];
}

/** Leaves out what has no description. @param {Fact[]} all */
function facts(all) {
  const known = all.filter(([, first]) => first);
  return element("dl.facts", ...known.flatMap(([term, ...rest]) => [element("dt", term), element("dd", ...rest)]));
}

/** @param {Call} call */
function positions({ cell, fixes }) {
  const rows = fixes.flatMap((fix) => {
    const { location, method, fast, tooOld, time, caveats } = fix;
    // An arc's point is the mast, and must not be read as the caller.
    const centre = location.innerRadius === undefined && location.point;
    const notes = [centre && format.position(centre), format.clock(time), method].filter(Boolean).join(" · ");
    const warnings = [...(tooOld ? ["too old to route by"] : []), ...caveats].map((text) => element("p.warn", text));
    return [
      element(fast ? "dt.key.fast" : "dt.key.accurate", method ? "Measured" : fast ? "FastFix" : "Accurate fix"),
      element("dd", format.shape(location), element("p", element("small", notes)), ...warnings),
    ];
  });
  const coverage = cell?.location ? format.shape(cell.location) : cell ? "not in the cell table" : "not reported";
  return element("dl.facts", element("dt.key.cell", "Serving cell"), element("dd", coverage), ...rows);
}

reveal.addEventListener("click", () => {
  reveal.ariaPressed = String(reveal.ariaPressed !== "true");
  return refreshCall();
});

// The list of calls, and their arrival on the map.

import * as api from "./api.js";
import { chosenCall, closeCall, openCall, refreshCall } from "./call-detail.js";
import { byId, element } from "./dom.js";
import * as format from "./format.js";
import { serverTime, showLiveCalls } from "./health.js";
import { Rows } from "./rows.js";
import { ripple, showCounts } from "./zone-labels.js";
import { zoneName, zones } from "./zones.js";

const POLL_MS = 1000;
const MOST_RIPPLES = 12;

const search = byId("find-call", HTMLInputElement);
const pause = byId("pause", HTMLButtonElement);
const footer = byId("call-count", HTMLElement);
const turns = new api.Turns();
const rows = new Rows(byId("call-list", HTMLElement), (id) => {
  openCall(id);
  draw();
});

/** @type {CallSummary[]} */
let listed = [];
/** The latest call that has been marked on the map. Ids sort by age. */
let newestId = "";

export function startCalls() {
  api.poll(POLL_MS, () => refresh(pause.ariaPressed !== "true"));
  api.poll(POLL_MS, refreshCall);
  search.addEventListener("input", () => refresh(true));
  pause.addEventListener("click", () => (pause.ariaPressed = String(pause.ariaPressed !== "true")));
  byId("close-detail", HTMLButtonElement).addEventListener("click", close);
  document.addEventListener("keydown", (event) => event.key === "Escape" && close());
}

function close() {
  const id = chosenCall();
  if (!id) return;
  closeCall();
  draw();
  rows.focus(id);
}

/** @param {boolean} replaceList */
async function refresh(replaceList) {
  const isLatest = turns.take();
  try {
    const list = await api.calls(zoneNamed(search.value) ?? search.value);
    if (!isLatest()) return;
    showLiveCalls(list.live);
    showCounts(list.liveByZone);
    markArrivals(list.calls);
    if (!replaceList) return;
    listed = list.calls;
    footer.textContent = describeCount(list);
    draw();
  } catch (error) {
    if (isLatest()) footer.textContent = `The list is stale: ${api.explain(error)}`;
  }
}

/** The id of the one zone with this name, if there is just one. @param {string} text */
function zoneNamed(text) {
  const name = text.trim().toLowerCase();
  const named = name ? [...zones].filter(([, zone]) => zone.name.toLowerCase() === name) : [];
  return named.length === 1 ? named[0]?.[0] : undefined;
}

/** @param {CallSummary[]} calls */
function markArrivals(calls) {
  const arrivals = calls.filter((call) => call.id > newestId);
  if (newestId) arrivals.slice(0, MOST_RIPPLES).forEach((call) => ripple(call.zoneId ?? ""));
  newestId = arrivals.reduce((latest, { id }) => (id > latest ? id : latest), newestId || "0");
}

/** @param {CallList} list */
function describeCount({ calls, total }) {
  if (total === 0) return search.value ? "No call fits" : "No calls yet";
  return `${calls.length < total ? `${calls.length} of ` : ""}${format.counted(total, "recent call")}`;
}

function draw() {
  rows.show(listed.map((call) => ({ id: call.id, current: call.id === chosenCall(), cells: cells(call) })));
}

/** @param {CallSummary} call */
function cells({ esrk, zoneId, noOverride, startedAt, endedAt, caller }) {
  const duration = format.elapsed((endedAt ? Date.parse(endedAt) : serverTime()) - Date.parse(startedAt));
  const state = endedAt ? "ended" : noOverride ? "unrouted" : "routed";
  return [
    element(`b.key.${state}`, esrk ? format.key(esrk) : "No key"),
    element("small", endedAt ? `ended, ${duration}` : duration),
    element("small", zoneId === undefined ? "No zone" : zoneName(zoneId)),
    noOverride ? element("small.warn", format.reason(noOverride)) : element("small", caller.callback?.slice(-6) ?? ""),
  ];
}

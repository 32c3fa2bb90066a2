// The state of the store, the ZDBs and the links: lamps in the top bar, and the System panel.

import * as api from "./api.js";
import { byId, element, fill } from "./dom.js";
import * as format from "./format.js";
import { notice } from "./map.js";
import { fullestPool, fullness, severity, showPools } from "./pools.js";
import { follow, zoneName } from "./zones.js";

const STATUS_POLL_MS = 2000;
const EDITION_POLL_MS = 5000;
/** @type {Record<string, string>} */
const TITLES = { store: "Store", zdb: "ZDB", ss7: "SS7", map: "Map" };

const offline = byId("offline", HTMLElement);

/** @type {Status | undefined} */
let status;
/** @type {Check[]} */
let readiness = [];
/** @type {Check | undefined} */
let mapCheck;
/** @type {number | undefined} */
let liveCalls;
let clockError = 0;

/** The GMLC's clock, which need not agree with the viewer's. */
export const serverTime = () => Date.now() - clockError;

/** Whether the viewer is shown this zone's pool and calls. @param {string} zoneId */
export const seesZone = (zoneId) => status?.zones?.includes(zoneId) ?? true;

/** @param {number} count */
export function showLiveCalls(count) {
  liveCalls = count;
  draw();
}

/** @param {Status} first */
export function startHealth(first) {
  take(first);
  api.poll(STATUS_POLL_MS, refreshStatus);
  api.poll(EDITION_POLL_MS, refreshMap);
}

/** @param {Status} latest */
function take(latest) {
  status = latest;
  clockError = Date.now() - Date.parse(latest.time);
  showPools(latest.pools);
  draw();
}

async function refreshStatus() {
  try {
    const [latest, checks] = await Promise.all([api.status(), api.checks()]);
    // What the page holds was for the old rights. Starting again drops it, and asks for a token if need be.
    if (rights(latest) !== rights(status)) return location.reload();
    readiness = checks;
    take(latest);
    offline.hidden = true;
  } catch (error) {
    if (error instanceof api.Refusal && [401, 403].includes(error.status)) return location.reload();
    fill(offline, `Not live: ${api.explain(error)}. What you see is from ${format.clock(status?.time ?? 0)}.`);
    offline.hidden = false;
  }
}

/** @param {Status | undefined} of */
function rights(of) {
  return JSON.stringify([of?.client, of?.role, of?.zones?.toSorted(), of?.version]);
}

async function refreshMap() {
  try {
    const edition = await api.edition();
    const { service, zones, mapVersion, inProcess } = edition;
    const source = inProcess ? "from the ZDB in this process" : "from a ZDB over Lz";
    const detail = `${service}: ${format.counted(zones, "zone")}, version ${mapVersion}, ${source}`;
    mapCheck = { name: inProcess ? "zdb" : "map", ok: true, detail };
    await follow(edition);
    notice("");
  } catch (error) {
    mapCheck = { name: "map", ok: false, detail: api.explain(error) };
    notice(offline.hidden ? `The map cannot be fetched: ${api.explain(error)}` : "");
  }
  draw();
}

function draw() {
  // Readiness sums the links up in one check, which would hide a lost spare.
  const links = status?.links.map(linkCheck) ?? [];
  const others = readiness.filter(({ name }) => name !== "ss7" || links.length === 0);
  const checks = [...others, ...(mapCheck ? [mapCheck] : []), ...links];
  const worthALamp = checks.filter(({ name, ok }) => name !== "map" || !ok);
  const kinds = Map.groupBy(worthALamp, (check) => check.name.split(" ")[0] ?? "");
  fill(
    byId("lamps", HTMLElement),
    liveCalls !== undefined && element("li.key.routed", element("b", format.number(liveCalls)), " live"),
    ...[...kinds].map(([kind, ofKind]) => lamp(TITLES[kind] ?? kind, ofKind)),
    poolLamp(),
  );
  const about = element("li.row", element("b", "Version"), element("span", status?.version));
  fill(byId("checks", HTMLElement), ...checks.map(row), about);
}

/** @type {(link: Link) => Check} */
function linkCheck({ name, state, pointCodes, lastProblem }) {
  const heard = pointCodes.length > 0 && `point codes ${pointCodes.join(", ")}`;
  const detail = [state, heard, lastProblem && `last problem: ${lastProblem}`].filter(Boolean).join("; ");
  return { name: `ss7 ${name}`, ok: state === "active" || state === "standby", detail };
}

/** @type {(title: string, checks: Check[]) => HTMLElement} */
function lamp(title, checks) {
  const up = checks.filter((check) => check.ok).length;
  const level = up === checks.length ? "good" : up > 0 ? "warn" : "bad";
  const state = checks.length > 1 ? `${up} of ${checks.length} up` : up ? "up" : "down";
  return element(`li.key.${level}`, `${title} ${state}`);
}

function poolLamp() {
  const pool = fullestPool();
  if (!pool) return undefined;
  const [level, share] = [severity(pool), format.percent(fullness(pool))];
  const trouble = `Pool ${level === "bad" ? "exhausted" : `at ${share}`}: ${zoneName(pool.zoneId)}`;
  return element(`li.key.${level}`, level === "good" ? `Fullest pool ${share}` : trouble);
}

/** @param {Check} check */
function row({ name, ok, detail }) {
  const [kind = "", ...which] = name.split(" ");
  return element(
    "li.row",
    element("b", TITLES[kind] ?? kind),
    element(ok ? "span.key.good" : "span.key.bad", ok ? "Up" : "Down"),
    which.length > 0 && element("span.wide", which.join(" ")),
    element("small.wide", detail),
  );
}

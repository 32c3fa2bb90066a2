// How full each pool of keys is.

import { bar, byId, element } from "./dom.js";
import * as format from "./format.js";
import { Rows } from "./rows.js";
import { frameZone, zoneName } from "./zones.js";

const MOST_LISTED = 100;
/** The share at which the alert rules warn too. */
const NEARLY_EXHAUSTED = 0.8;

const search = byId("find-pool", HTMLInputElement);
const rows = new Rows(byId("pool-list", HTMLElement), frameZone);

/** Fullest first. @type {Pool[]} */
let pools = [];

/** @param {Pool} pool */
const size = ({ free, inUse, resting }) => free + inUse + resting;

/** The share of keys that a call cannot get now. @param {Pool} pool */
export const fullness = (pool) => (size(pool) ? 1 - pool.free / size(pool) : 0);

/** @param {Pool} pool */
export const severity = (pool) => (fullness(pool) === 1 ? "bad" : fullness(pool) >= NEARLY_EXHAUSTED ? "warn" : "good");

/** @param {string} zoneId */
export const poolOf = (zoneId) => pools.find((pool) => pool.zoneId === zoneId);

export const fullestPool = () => pools[0];

/** @param {Pool[]} latest */
export function showPools(latest) {
  pools = latest.toSorted((a, b) => fullness(b) - fullness(a));
  draw();
}

/** @param {Pool} pool */
export function describePool(pool) {
  if (size(pool) === 0) return `ESRD ${format.key(pool.esrd ?? "")}, no keys`;
  return `${format.number(pool.free)} of ${format.counted(size(pool), "key")} free`;
}

function draw() {
  const text = search.value.trim().toLowerCase();
  const fitting = pools.filter(({ zoneId }) => `${zoneId} ${zoneName(zoneId)}`.toLowerCase().includes(text));
  rows.show(fitting.slice(0, MOST_LISTED).map((pool) => ({ id: pool.zoneId, cells: cells(pool) })));
  const part = fitting.length > MOST_LISTED ? `The fullest ${MOST_LISTED} of ` : "";
  byId("pool-count", HTMLElement).textContent = part + format.counted(fitting.length, "pool");
}

/** @param {Pool} pool */
function cells(pool) {
  const [level, keys] = [severity(pool), size(pool) || 1];
  const share = level === "bad" ? "Exhausted" : size(pool) ? format.percent(fullness(pool)) : "";
  return [
    element("b", zoneName(pool.zoneId)),
    element(level === "good" ? "span" : `b.${level}`, share),
    element("small", pool.zoneId),
    element("small", describePool(pool)),
    bar([level === "good" ? "in-use" : level, pool.inUse / keys], ["resting", pool.resting / keys]),
  ];
}

search.addEventListener("input", draw);

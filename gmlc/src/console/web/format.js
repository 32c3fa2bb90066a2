// Values in words.

/** @type {Record<string, string>} */
const REASONS = {
  NOT_REQUESTED: "Not requested",
  NO_LOCATION: "No FastFix",
  INVALID_LOCATION: "Unreadable FastFix",
  TOO_COARSE: "FastFix too coarse",
  TOO_OLD: "FastFix too old",
  NO_ZONE: "Outside all zones",
  ZDB_UNAVAILABLE: "ZDB unavailable",
  NO_POOL: "No pool",
  POOL_EXHAUSTED: "Pool exhausted",
  STORE_UNAVAILABLE: "Store unavailable",
};

/** @param {string} code Why a call got no override. */
export const reason = (code) => REASONS[code] ?? code;

/** @param {string} digits An ESRK or ESRD. */
export const key = (digits) => digits.replace(/^(\d{3})(\d{3})(\d{4})$/, "$1 $2 $3");

/** @param {number} value */
export const number = (value) => Math.round(value).toLocaleString("en-US");

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} metres */
export function length(metres) {
  if (metres >= 999.5) return `${(metres / 1000).toFixed(1)} km`;
  return `${metres < 10 ? Number(metres.toFixed(1)) : Math.round(metres)} m`;
}

/** @param {number} squareMetres */
export function area(squareMetres) {
  if (squareMetres < 1) return "< 1 m²";
  return squareMetres < 1e6 ? `${number(squareMetres)} m²` : `${(squareMetres / 1e6).toFixed(1)} km²`;
}

/** Never rounds a doubt to a certainty. @param {number} share */
export function percent(share) {
  if (share > 0 && share < 0.005) return "< 1 %";
  return share < 1 && share >= 0.995 ? "> 99 %" : `${Math.round(share * 100)} %`;
}

/** As on a stopwatch. @param {number} ms */
export function elapsed(ms) {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const two = (/** @type {number} */ value) => String(value % 60).padStart(2, "0");
  const minutes = Math.floor(seconds / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes)}`}:${two(seconds)}`;
}

/** As precise as the scale needs. @param {number} ms */
export function offset(ms) {
  if (ms < 1000) return `${ms} ms`;
  return ms < 100_000 ? `${(ms / 1000).toFixed(2)} s` : elapsed(ms);
}

/** In UTC, as in the logs. @param {string | number} time */
export const clock = (time) => `${new Date(time).toISOString().slice(11, 19)} UTC`;

/** @param {Position} position */
export const position = ({ lat, lon }) => `${lat.toFixed(5)}, ${lon.toFixed(5)}`;

/** @param {Shape} shape */
export function shape(shape) {
  const { uncertainty, uncertaintyEllipse: axes, pointList, innerRadius, uncertaintyRadius = 0, altitude } = shape;
  const height = altitude === undefined ? "" : `, altitude ${number(altitude)} m`;
  if (pointList) return `polygon of ${pointList.length} corners`;
  if (innerRadius !== undefined) {
    const reach = length(innerRadius + uncertaintyRadius);
    return `${shape.includedAngle}° ${innerRadius ? `arc, ${length(innerRadius)} to ${reach}` : `sector, ${reach}`}`;
  }
  if (axes) return `ellipse, ±${length(axes.semiMajor)} by ±${length(axes.semiMinor)}${height}`;
  return uncertainty === undefined ? `point${height}` : `circle, ±${length(uncertainty)}`;
}

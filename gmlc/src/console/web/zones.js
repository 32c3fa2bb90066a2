// The zones: their outlines, coarse for the whole map and finer for the part in view.

import * as api from "./api.js";
import { byId, colour } from "./dom.js";
import { centreOn, frame, map, notice, placePolygons } from "./map.js";

/** @typedef {{name: string, polygon: L.Polygon, bounds: L.LatLngBounds, coarse: L.LatLng[][][]}} Zone */

/** A drawing with fewer vertices than this was not simplified, and has no finer form. */
const SIMPLIFIED_FROM = 40_000;
/** The first view of a map with many zones leaves out this share at each side, such as far islands. */
const OUTLYING_SHARE = 0.03;

/** @type {Map<string, Zone>} */
export const zones = new Map();
/** Fires `load` when there is a new edition of the map. */
export const zoneEvents = new EventTarget();

const layer = L.layerGroup().addTo(map);
const renderer = L.canvas({ pane: "zones", padding: 0.3 });
const chosenStyle = { color: colour("accent"), weight: 1.5, fillOpacity: 0.13 };
const chosen = L.polygon([], { ...chosenStyle, renderer: L.canvas({ pane: "chosen" }), interactive: false }).addTo(map);
const detailTurns = new api.Turns();

let version = "";
let isSimplified = false;
let chosenId = "";
/** @type {Zone[]} */
let refined = [];

/** @param {string} id */
export const zoneName = (id) => zones.get(id)?.name ?? id;

/** Draws the map anew if the ZDB has another edition than the one shown. @param {Edition} edition */
export async function follow(edition) {
  if (edition.mapVersion === version) return;
  const isFirst = zones.size === 0;
  if (isFirst) notice("Drawing the map…");
  const { mapVersion, features } = await api.drawing();
  version = mapVersion;
  centreOn(features.map(({ geometry }) => geometry.coordinates[0]?.[0]?.[0]?.[0] ?? 0));
  layer.clearLayers();
  zones.clear();
  const style = { color: colour("border"), weight: 0.8, fillColor: colour("zone"), fillOpacity: 1 };
  for (const { properties, geometry } of features.filter(({ geometry }) => geometry.coordinates.length > 0)) {
    const coarse = placePolygons(geometry);
    const polygon = L.polygon(coarse, { ...style, renderer, interactive: false });
    zones.set(properties.zoneId, { name: properties.name, polygon, bounds: polygon.getBounds(), coarse });
  }
  isSimplified = [...zones.values()].flatMap((zone) => zone.coarse).flat(2).length >= SIMPLIFIED_FROM;
  if (isFirst || countWithin(map.getBounds()) === 0) frameAll();
  // Where zones overlap the smaller one gets the call, so it is drawn on top.
  const span = (/** @type {Zone} */ { bounds }) => bounds.getSouthWest().distanceTo(bounds.getNorthEast());
  [...zones.values()].sort((a, b) => span(b) - span(a)).forEach((zone) => layer.addLayer(zone.polygon));
  highlight(chosenId);
  zoneEvents.dispatchEvent(new Event("load"));
  await refine();
}

/** @param {string} id The zone to stand out, or none. */
export function highlight(id) {
  chosenId = id;
  chosen.setLatLngs(zones.get(id)?.polygon.getLatLngs() ?? []);
}

/** @param {string} id */
export function frameZone(id) {
  const zone = zones.get(id);
  if (zone) frame(zone.bounds);
}

function frameAll() {
  const boxes = [...zones.values()].map((zone) => zone.bounds);
  const skipped = boxes.length > 500 ? Math.floor(boxes.length * OUTLYING_SHARE) : 0;
  /** @type {(side: (box: L.LatLngBounds) => number, at: number) => number} */
  const edge = (side, at) => boxes.map(side).sort((a, b) => a - b).at(at) ?? 0;
  const southWest = L.latLng(edge((box) => box.getSouth(), skipped), edge((box) => box.getWest(), skipped));
  const northEast = L.latLng(edge((box) => box.getNorth(), -1 - skipped), edge((box) => box.getEast(), -1 - skipped));
  if (boxes.length > 0) frame(L.latLngBounds(southWest, northEast).pad(skipped ? 0.05 : 0));
}

/** Gives the zones in view finer outlines, and the others their coarse ones back. */
async function refine() {
  if (!isSimplified) return;
  const [view, isLatest] = [map.getBounds().pad(0.3), detailTurns.take()];
  const inView = countWithin(view);
  const isWorthIt = inView > 0 && inView <= zones.size / 2;
  // The coarse outlines will do if this fails, and the poll for the edition reports why.
  const finer = isWorthIt ? await api.drawing(bbox(view)).catch(() => undefined) : undefined;
  if (!isLatest()) return;
  refined.forEach((zone) => zone.polygon.setLatLngs(zone.coarse));
  refined = (finer?.mapVersion === version ? finer.features : []).flatMap(({ properties, geometry }) => {
    const zone = zones.get(properties.zoneId);
    zone?.polygon.setLatLngs(placePolygons(geometry));
    return zone ?? [];
  });
  highlight(chosenId);
}

/** @param {L.LatLngBounds} view */
function countWithin(view) {
  return [...zones.values()].filter((zone) => view.intersects(zone.bounds)).length;
}

/** @param {L.LatLngBounds} view */
function bbox(view) {
  const [west, east] = [view.getSouthWest().wrap().lng, view.getNorthEast().wrap().lng];
  const crossesDateLine = west > east || view.getEast() - view.getWest() >= 360;
  return [crossesDateLine ? -180 : west, view.getSouth(), crossesDateLine ? 180 : east, view.getNorth()].join();
}

let settling = 0;
map.on("moveend", () => {
  clearTimeout(settling);
  settling = setTimeout(refine, 250);
});
byId("whole-map", HTMLButtonElement).addEventListener("click", frameAll);

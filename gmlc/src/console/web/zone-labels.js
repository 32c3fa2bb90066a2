// Each zone's name and number of live calls, on the map.

import { colour, element } from "./dom.js";
import * as format from "./format.js";
import { map } from "./map.js";
import { zoneEvents, zones } from "./zones.js";

const MOST_LABELS = 80;
/** A zone that is smaller than this on the screen gets a dot in place of a label. */
const SMALLEST_LABELLED_PX = 36;
const CHARACTER_PX = 6.8;
const RIPPLE_MS = 1400;

const labels = L.layerGroup().addTo(map);
const dots = L.canvas({ pane: "counts" });
const dotStyle = { renderer: dots, stroke: false, fillColor: colour("accent"), fillOpacity: 0.85, interactive: false };

/** @type {Map<string, number>} */
let liveCalls = new Map();
/** @type {Map<string, L.LatLng>} */
let spots = new Map();

/** @param {Record<string, number>} liveByZone */
export function showCounts(liveByZone) {
  liveCalls = new Map(Object.entries(liveByZone));
  draw();
}

/** Marks a call's arrival in a zone. @param {string} zoneId */
export function ripple(zoneId) {
  const spot = spots.get(zoneId);
  if (!spot) return;
  const ring = pin(spot, element("span.ripple")).addTo(map);
  setTimeout(() => ring.remove(), RIPPLE_MS);
}

function draw() {
  labels.clearLayers();
  const [view, screen] = [map.getBounds(), L.bounds([0, 0], map.getSize())];
  /** @type {L.Bounds[]} */
  const taken = [];
  const inView = [...zones].filter(([, zone]) => view.intersects(zone.bounds));
  inView.sort(([a], [b]) => Number(liveCalls.has(b)) - Number(liveCalls.has(a)));
  for (const [id, zone] of inView) {
    const [count, corner] = [liveCalls.get(id), map.project(zone.bounds.getNorthEast())];
    const isLarge = corner.distanceTo(map.project(zone.bounds.getSouthWest())) >= SMALLEST_LABELLED_PX * Math.SQRT2;
    const home = spots.get(id);
    // Zoomed in on a border, the names are needed most, so they move into what is seen of their zones.
    const spot = home && isLarge && !view.pad(-0.05).contains(home) ? innerSpot(zone.polygon, view.pad(-0.05)) : home;
    if (!spot) continue;
    const half = L.point((zone.name.length * CHARACTER_PX + (count ? 26 : 0)) / 2, 10);
    const centre = map.latLngToContainerPoint(spot);
    const box = L.bounds(centre.subtract(half), centre.add(half));
    const hasRoom = taken.length < MOST_LABELS && screen.contains(box) && !taken.some((it) => it.intersects(box));
    if (isLarge && hasRoom) {
      taken.push(box);
      const badge = count !== undefined && element("b", format.number(count));
      pin(spot, element("span.zone-label", badge, zone.name)).addTo(labels);
    } else if (count) {
      L.circleMarker(spot, { ...dotStyle, radius: 2.5 + Math.log2(count) }).addTo(labels);
    }
  }
}

/** @type {(spot: L.LatLng, content: HTMLElement) => L.Marker} */
function pin(spot, content) {
  const icon = L.divIcon({ html: content, className: "", iconSize: [0, 0] });
  return L.marker(spot, { icon, pane: "labels", interactive: false, keyboard: false });
}

/**
 * A place well inside the polygon and within a box: the middle of the widest of a few cuts, if any meets both.
 * @type {(polygon: L.Polygon, within: L.LatLngBounds) => L.LatLng | undefined}
 */
function innerSpot(polygon, within) {
  const rings = /** @type {L.LatLng[][][]} */ (polygon.getLatLngs()).flat();
  const south = Math.max(within.getSouth(), polygon.getBounds().getSouth());
  const north = Math.min(within.getNorth(), polygon.getBounds().getNorth());
  let [best, spot] = [0, /** @type {L.LatLng | undefined} */ (undefined)];
  for (const height of [0.5, 0.3, 0.7, 0.12, 0.88]) {
    const lat = south + (north - south) * height;
    const cuts = rings.flatMap((ring) => crossings(ring, lat)).sort((a, b) => a - b);
    for (let at = 0; at < cuts.length; at += 2) {
      const [west, east] = [Math.max(cuts[at] ?? 0, within.getWest()), Math.min(cuts[at + 1] ?? 0, within.getEast())];
      const merit = (east - west) * (1 - Math.abs(height - 0.5) * 1.5);
      if (merit > best) [best, spot] = [merit, L.latLng(lat, (west + east) / 2)];
    }
  }
  return spot;
}

/** The longitudes at which a ring crosses a latitude. @type {(ring: L.LatLng[], lat: number) => number[]} */
function crossings(ring, lat) {
  return ring.flatMap((to, at) => {
    const from = ring.at(at - 1) ?? to;
    if (from.lat > lat === to.lat > lat) return [];
    return from.lng + ((lat - from.lat) / (to.lat - from.lat)) * (to.lng - from.lng);
  });
}

zoneEvents.addEventListener("load", () => {
  spots = new Map([...zones].map(([id, zone]) => [id, innerSpot(zone.polygon, zone.bounds) ?? zone.bounds.getCenter()]));
  draw();
});
map.on("moveend", draw);

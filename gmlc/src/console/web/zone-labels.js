// Each zone's name and number of live calls, on the map.

import { colour, element } from "./dom.js";
import * as format from "./format.js";
import { map } from "./map.js";
import { zoneEvents, zones } from "./zones.js";

/** With more zones than this in view, there are only dots. */
const MOST_LABELLED = 250;
/** A zone that is smaller than this on the screen gets a dot in place of a number. */
const SMALLEST_COUNTED_PX = 36;
const LINE_PX = 19;
const CHARACTER_PX = 6.8;
const RIPPLE_MS = 1400;

const labels = L.layerGroup().addTo(map);
const dots = L.canvas({ pane: "counts" });
const dotStyle = { renderer: dots, stroke: false, fillColor: colour("accent"), fillOpacity: 0.85, interactive: false };

/** @type {Map<string, number>} */
let liveCalls = new Map();
/** @type {Map<string, L.LatLng>} */
let spots = new Map();
/** @type {L.LatLngBounds[]} */
let reserved = [];

/** @param {Record<string, number>} liveByZone */
export function showCounts(liveByZone) {
  liveCalls = new Map(Object.entries(liveByZone));
  draw();
}

/** Marks a call's arrival in a zone. @param {string} zoneId */
export function ripple(zoneId) {
  const spot = spots.get(zoneId);
  if (!spot || reserved.length > 0) return;
  const ring = pin(spot, element("span.ripple")).addTo(map);
  setTimeout(() => ring.remove(), RIPPLE_MS);
}

/** Keeps the names off the chosen call's fixes. @param {L.LatLngBounds[]} boxes */
export function keepClear(boxes) {
  reserved = boxes;
  draw();
}

function draw() {
  labels.clearLayers();
  const [view, screen] = [map.getBounds(), L.bounds([0, 0], map.getSize())];
  const taken = reserved.map(onScreen);
  /** Takes the room for a label, if it is free. @type {(spot: L.LatLng, width: number, drop: number) => boolean} */
  const claim = (spot, width, drop) => {
    const { x, y } = map.latLngToContainerPoint(spot);
    const box = L.bounds([x - width / 2, y + drop - LINE_PX / 2], [x + width / 2, y + drop + LINE_PX / 2]);
    const isFree = screen.contains(box) && !taken.some((other) => other.overlaps(box));
    if (isFree) taken.push(box);
    return isFree;
  };
  const inView = [...zones]
    .filter(([, zone]) => view.intersects(zone.bounds))
    .map(([id, zone]) => ({ id, zone, size: diagonal(onScreen(zone.bounds)) }))
    .sort((a, b) => b.size - a.size);

  const [counted, isCrowded] = [new Set(), inView.length > MOST_LABELLED];
  for (const { id, size } of inView) {
    const [count, spot] = [liveCalls.get(id), spots.get(id)];
    // In a zone that fills the screen, a count would be taken for a caller's position.
    if (!count || !spot || size > 1.5 * diagonal(screen)) continue;
    if (!isCrowded && size >= SMALLEST_COUNTED_PX && claim(spot, LINE_PX, 0)) {
      pin(spot, element("b.zone-count", format.number(count))).addTo(labels);
      counted.add(id);
    } else {
      L.circleMarker(spot, { ...dotStyle, radius: Math.min(2 + Math.log2(count), 8) }).addTo(labels);
    }
  }
  for (const { id, zone, size } of isCrowded ? [] : inView) {
    const [width, home] = [zone.name.length * CHARACTER_PX, spots.get(id)];
    if (size < width || !home) continue;
    if (counted.has(id) && claim(home, width, LINE_PX)) {
      pin(home, element("span.zone-label.below", zone.name)).addTo(labels);
    } else {
      // Zoomed in on a border, the names are needed most, so they move into what is seen of their zones.
      const spot = innerSpots(zone.polygon, view).find((candidate) => claim(candidate, width, 0));
      if (spot) pin(spot, element("span.zone-label", zone.name)).addTo(labels);
    }
  }
}

/** @param {L.LatLngBounds} box */
function onScreen(box) {
  return L.bounds(map.latLngToContainerPoint(box.getNorthWest()), map.latLngToContainerPoint(box.getSouthEast()));
}

/** @param {L.Bounds} box */
function diagonal(box) {
  return box.getTopLeft().distanceTo(box.getBottomRight());
}

/** @type {(spot: L.LatLng, content: HTMLElement) => L.Marker} */
function pin(spot, content) {
  const icon = L.divIcon({ html: content, className: "", iconSize: [0, 0] });
  return L.marker(spot, { icon, pane: "labels", interactive: false, keyboard: false });
}

/**
 * Places inside both the polygon and a box, the roomiest first: the middles of a few cuts from west to east.
 * @type {(polygon: L.Polygon, within: L.LatLngBounds) => L.LatLng[]}
 */
function innerSpots(polygon, within) {
  const rings = /** @type {L.LatLng[][][]} */ (polygon.getLatLngs()).flat();
  const south = Math.max(within.getSouth(), polygon.getBounds().getSouth());
  const north = Math.min(within.getNorth(), polygon.getBounds().getNorth());
  const found = [];
  for (const height of [0.5, 0.3, 0.7, 0.12, 0.88]) {
    const lat = south + (north - south) * height;
    const cuts = rings.flatMap((ring) => crossings(ring, lat)).sort((a, b) => a - b);
    for (let at = 0; at < cuts.length; at += 2) {
      const [west, east] = [Math.max(cuts[at] ?? 0, within.getWest()), Math.min(cuts[at + 1] ?? 0, within.getEast())];
      const room = (east - west) * (1 - Math.abs(height - 0.5) * 1.5);
      if (room > 0) found.push({ room, spot: L.latLng(lat, (west + east) / 2) });
    }
  }
  return found.sort((a, b) => b.room - a.room).map(({ spot }) => spot);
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
  const home = (/** @type {import("./zones.js").Zone} */ { polygon, bounds }) => innerSpots(polygon, bounds)[0];
  spots = new Map([...zones].map(([id, zone]) => [id, home(zone) ?? zone.bounds.getCenter()]));
  draw();
});
map.on("moveend", draw);

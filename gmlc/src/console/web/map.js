// The map itself: its view, its layers' order, and where on the endless strip of longitudes things are drawn.

import { byId } from "./dom.js";

export const map = L.map("map", { attributionControl: false, zoomSnap: 0.1, minZoom: 1, maxZoom: 22 });
// Leaflet would round each vertex to a whole pixel, which makes a small circle lumpy.
map.latLngToLayerPoint = (position) => map.project(position).subtract(map.getPixelOrigin());
map.setView([20, 0], 2);
L.control.scale({ imperial: false }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());

// Each has a surface of its own, so that a new call does not repaint thousands of zones.
["zones", "chosen", "defects", "counts", "shapes", "labels"].forEach((name, order) => {
  map.createPane(name).style.zIndex = String(400 + order);
});

/** The longitude in the middle of the zones. */
let middle = 0;

/**
 * Draws everything within 180° of these longitudes' middle, so that a map across the date line stays in one piece.
 * @param {number[]} longitudes
 */
export function centreOn(longitudes) {
  const sum = (/** @type {(angle: number) => number} */ part) =>
    longitudes.reduce((total, lon) => total + part((lon * Math.PI) / 180), 0);
  // Near the last middle, or a new edition could jump a whole turn away from the view.
  middle = place({ lat: 0, lon: (Math.atan2(sum(Math.sin), sum(Math.cos)) * 180) / Math.PI }).lng;
}

/** Where a position is drawn. @param {Position} position */
export function place({ lat, lon }) {
  return L.latLng(lat, lon + 360 * Math.round((middle - lon) / 360));
}

/** Moves each polygon as a whole, so that none is torn. @param {GeoJSON.MultiPolygon} geometry */
export function placePolygons(geometry) {
  return geometry.coordinates.map((rings) => {
    const [first = 0] = rings[0]?.[0] ?? [];
    const shift = place({ lat: 0, lon: first }).lng - first;
    return rings.map((ring) => ring.map(([lon = 0, lat = 0]) => L.latLng(lat, lon + shift)));
  });
}

/** @type {(bounds: L.LatLngBounds, maxZoom?: number) => void} */
export function frame(bounds, maxZoom = 18) {
  map.invalidateSize();
  map.fitBounds(bounds, { padding: [36, 36], maxZoom, animate: false });
}

/** @param {string} text What is wrong with the map, or nothing. */
export function notice(text) {
  const card = byId("map-notice", HTMLElement);
  card.textContent = text;
  card.hidden = !text;
}

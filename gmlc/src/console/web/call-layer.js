// The chosen call on the map: its cell and its fixes, each as the shape that it is.

import { byId, colour } from "./dom.js";
import { frame, map, place } from "./map.js";
import { outline } from "./shapes.js";
import { keepClear } from "./zone-labels.js";
import { frameZone, highlight } from "./zones.js";

const layer = L.featureGroup().addTo(map);

/**
 * @param {Call | undefined} call
 * @param {boolean} [bringIntoView]
 */
export function drawCall(call, bringIntoView) {
  layer.clearLayers();
  highlight(call?.zoneId ?? "");
  if (call?.cell?.location) drawShape(layer, call.cell.location, "cell", { dashArray: "5 5", fillOpacity: 0.08 });
  const last = call?.fixes.at(-1);
  const boxes = (call?.fixes ?? []).map((fix) => {
    const fading = fix.fast || fix === last ? {} : { opacity: 0.4, fillOpacity: 0.05 };
    return drawShape(layer, fix.location, fix.fast ? "fast" : "accurate", fading);
  });
  keepClear(boxes);
  const isEmpty = layer.getLayers().length === 0;
  byId("legend", HTMLElement).hidden = isEmpty;
  if (bringIntoView && isEmpty) frameZone(call?.zoneId ?? "");
  else if (bringIntoView) frame(layer.getBounds(), 17);
}

/**
 * @param {L.LayerGroup} group
 * @param {Shape} shape
 * @param {string} kind Its colour in theme.css, and its class.
 * @param {L.PathOptions} style
 * @returns {L.LatLngBounds} The box around it.
 */
export function drawShape(group, shape, kind, style = {}) {
  const base = { pane: "shapes", interactive: false, color: colour(kind) };
  const rings = outline(shape).map((ring) => ring.map(place));
  if (rings.length > 0) {
    const area = { ...base, weight: 1.5, fillOpacity: 0.16, smoothFactor: 0, className: `outline ${kind}`, ...style };
    L.polygon(rings, area).addTo(group);
  }
  if (shape.point) {
    const dot = { ...base, radius: 2.5, stroke: false, fillOpacity: style.opacity ?? 1, className: `dot ${kind}` };
    L.circleMarker(place(shape.point), dot).addTo(group);
  }
  return L.latLngBounds(rings[0] ?? (shape.point ? [place(shape.point)] : []));
}

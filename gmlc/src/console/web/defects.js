// The map's gaps, overlaps and invalid rings.

import * as api from "./api.js";
import { byId, colour, element } from "./dom.js";
import * as format from "./format.js";
import { frame, map, place, placePolygons } from "./map.js";
import { Rows } from "./rows.js";
import { zoneEvents, zoneName } from "./zones.js";

/** The ZDB sends no more than this many of a kind. */
const MOST_OF_A_KIND = 1000;
const MOST_LISTED = 200;
/** @type {Record<string, string>} */
const NOUNS = { gap: "gap", overlap: "overlap", invalidRing: "invalid ring" };

const toggle = byId("show-defects", HTMLInputElement);
const summary = byId("defect-count", HTMLElement);
const layer = L.layerGroup().addTo(map);
const renderer = L.canvas({ pane: "defects" });
const turns = new api.Turns();
const rows = new Rows(byId("defect-list", HTMLElement), (id) => {
  const box = boxes[Number(id)];
  if (box) frame(box, 20);
});

/** @type {L.LatLngBounds[]} */
let boxes = [];

export function startDefects() {
  toggle.addEventListener("change", refresh);
  zoneEvents.addEventListener("load", refresh);
}

async function refresh() {
  const isLatest = turns.take();
  show([]);
  summary.textContent = toggle.checked ? "Surveying the map…" : "";
  if (!toggle.checked) return;
  try {
    const { features } = await api.defects();
    if (!isLatest()) return;
    show(features);
    summary.textContent = count(features);
  } catch (error) {
    if (isLatest()) summary.textContent = `No survey yet: ${api.explain(error)}. Try again in a moment.`;
  }
}

/** @param {Defect[]} defects */
function show(defects) {
  layer.clearLayers();
  const colours = new Map(Object.keys(NOUNS).map((kind) => [kind, colour(kind)]));
  boxes = defects.map(({ properties, geometry }) => {
    const style = { renderer, interactive: false, color: colours.get(properties.kind), weight: 1 };
    // Most are slivers, too thin to see without a ring around them.
    const ring = L.circleMarker(place(properties), { ...style, radius: 4, fill: false }).addTo(layer);
    if (geometry.type === "Point") return L.latLngBounds([ring.getLatLng()]);
    return L.polygon(placePolygons(geometry), { ...style, fillOpacity: 0.5 }).addTo(layer).getBounds();
  });
  rows.show(defects.slice(0, MOST_LISTED).map(({ properties }, at) => ({ id: `${at}`, cells: cells(properties) })));
}

/** @param {Defect["properties"]} defect */
function cells({ kind, areaM2, zones, detail }) {
  const noun = NOUNS[kind] ?? kind;
  return [
    element(`b.key.${kind}`, noun.charAt(0).toUpperCase() + noun.slice(1)),
    element("small", areaM2 > 0 ? format.area(areaM2) : ""),
    element("small.wide", kind === "gap" ? `Beside ${zones.map(zoneName).join(", ")}` : detail),
  ];
}

/** @param {Defect[]} defects */
function count(defects) {
  const counts = [...Map.groupBy(defects, (defect) => defect.properties.kind)].map(([kind, { length }]) => {
    return `${length >= MOST_OF_A_KIND ? "at least " : ""}${format.counted(length, NOUNS[kind] ?? kind)}`;
  });
  const listed = defects.length > MOST_LISTED ? ` The largest ${MOST_LISTED} are listed.` : "";
  return defects.length > 0 ? `Found ${counts.join(", ")}.${listed}` : "The map has no gap, overlap or invalid ring.";
}

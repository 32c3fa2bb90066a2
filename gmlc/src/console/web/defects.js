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
const rows = new Rows(byId("defect-list", HTMLElement), choose);
const chosenLayer = L.featureGroup().addTo(map);

/** Largest first. @type {Defect[]} */
let defects = [];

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
    summary.textContent = count();
  } catch (error) {
    if (isLatest()) summary.textContent = `No survey yet: ${api.explain(error)}. Try again in a moment.`;
  }
}

/** @param {Defect[]} found */
function show(found) {
  defects = found;
  layer.clearLayers();
  const colours = new Map(Object.keys(NOUNS).map((kind) => [kind, colour(kind)]));
  defects.forEach((defect) => draw(layer, defect, { renderer, color: colours.get(defect.properties.kind), weight: 1 }));
  choose("");
}

/** @param {string} id The row of the defect to go to, or none. */
function choose(id) {
  const listed = defects.slice(0, MOST_LISTED).map((defect, at) => ({ id: `${at}`, defect }));
  rows.show(listed.map((row) => ({ id: row.id, current: row.id === id, cells: cells(row.defect.properties) })));
  chosenLayer.clearLayers();
  const chosen = listed.find((row) => row.id === id);
  if (!chosen) return;
  draw(chosenLayer, chosen.defect, { pane: "shapes", color: colour("text"), weight: 2 });
  frame(chosenLayer.getBounds(), 20);
}

/** @type {(group: L.LayerGroup, defect: Defect, style: L.PathOptions) => void} */
function draw(group, { properties, geometry }, style) {
  // Most are slivers, too thin to see without a ring around them.
  L.circleMarker(place(properties), { ...style, interactive: false, radius: 4, fill: false }).addTo(group);
  if (geometry.type === "Point") return;
  L.polygon(placePolygons(geometry), { ...style, interactive: false, fillOpacity: 0.5 }).addTo(group);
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

function count() {
  const counts = [...Map.groupBy(defects, (defect) => defect.properties.kind)].map(([kind, { length }]) => {
    return `${length >= MOST_OF_A_KIND ? "at least " : ""}${format.counted(length, NOUNS[kind] ?? kind)}`;
  });
  const listed = defects.length > MOST_LISTED ? ` The largest ${MOST_LISTED} are listed.` : "";
  return defects.length > 0 ? `Found ${counts.join(", ")}.${listed}` : "The map has no gap, overlap or invalid ring.";
}

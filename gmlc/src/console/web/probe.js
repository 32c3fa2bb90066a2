// Where a call from a chosen place would be routed.

import * as api from "./api.js";
import { drawShape } from "./call-layer.js";
import { byId, element } from "./dom.js";
import * as format from "./format.js";
import { seesZone } from "./health.js";
import { map, place } from "./map.js";
import { odds } from "./odds.js";
import { describePool, poolOf, severity } from "./pools.js";

const latitude = byId("probe-lat", HTMLInputElement);
const longitude = byId("probe-lon", HTMLInputElement);
const uncertainty = byId("probe-radius", HTMLInputElement);
const card = byId("route", HTMLElement);
const layer = L.layerGroup().addTo(map);
const turns = new api.Turns();

export function startProbe() {
  map.on("click", (event) => pick(event.latlng));
  map.getContainer().addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target === map.getContainer()) pick(map.getCenter());
  });
  byId("probe", HTMLFormElement).addEventListener("submit", (event) => {
    event.preventDefault();
    const point = { lat: latitude.valueAsNumber, lon: longitude.valueAsNumber };
    map.panInside(place(point), { padding: [80, 80], animate: false });
    probe(point);
  });
  document.addEventListener("keydown", (event) => event.key === "Escape" && dismiss());
}

/** @param {L.LatLng} spot */
function pick(spot) {
  const { lat, lng } = spot.wrap();
  // Seven places are a centimetre, which the thinnest gaps need.
  [latitude.value, longitude.value] = [lat.toFixed(7), lng.toFixed(7)];
  probe({ lat: latitude.valueAsNumber, lon: longitude.valueAsNumber });
}

/** @param {Position} point */
async function probe(point) {
  const [radius, isLatest] = [uncertainty.valueAsNumber || undefined, turns.take()];
  const answer = await api
    .route(point.lat, point.lon, radius)
    .then(describe, (error) => [element("p.bad", `No answer: ${api.explain(error)}`)]);
  if (!isLatest()) return;
  layer.clearLayers();
  drawShape(layer, { shape: "", point, uncertainty: radius }, "text");
  const close = element("button.plain", "✕");
  close.ariaLabel = "Close the routing";
  close.addEventListener("click", dismiss);
  card.replaceChildren(element("header", element("small", `A call from ${format.position(point)}`), close), ...answer);
  card.hidden = false;
}

/** @param {Routing} routing */
function describe({ zone, noOverride }) {
  if (!zone) {
    return [element("h2.warn", format.reason(noOverride ?? "")), element("p", "The MSC would route it by its cell.")];
  }
  const { zoneId, name, probability, alternatives = [] } = zone;
  const parts = [element("h2", name || zoneId, name !== zoneId && element("small", ` ${zoneId}`))];
  if (zone.match === "nearest") parts.push(element("p.warn", "No zone holds this place. This is the nearest."));
  if (seesZone(zoneId)) parts.push(keyOutlook(poolOf(zoneId)));
  if (probability !== undefined) parts.push(odds({ zoneId, probability }, alternatives));
  return parts;
}

/** @param {Pool | undefined} pool */
function keyOutlook(pool) {
  if (pool && severity(pool) !== "bad") return element("p.muted", describePool(pool));
  return element("p.bad", `${pool ? "Its pool is exhausted" : "It has no pool"}: the MSC would route by the cell.`);
}

function dismiss() {
  turns.take();
  layer.clearLayers();
  card.hidden = true;
}

// The chance of each zone that may hold a caller.

import { bar, element } from "./dom.js";
import * as format from "./format.js";
import { zoneName } from "./zones.js";

/**
 * @param {Chance} chosen
 * @param {Chance[]} others
 */
export function odds(chosen, others) {
  const rows = [chosen, ...others].map(({ zoneId, probability }, rank) =>
    element(
      "li",
      element("span", zoneName(zoneId), zoneName(zoneId) !== zoneId && element("small", ` ${zoneId}`)),
      element(rank === 0 ? "b" : "span.muted", format.percent(probability)),
      bar([rank === 0 ? "routed" : "resting", probability]),
    ),
  );
  return element("ul.odds", ...rows);
}

// The outlines of TS 23.032 shapes on the ground.

const SEMI_MAJOR_AXIS = 6_378_137;
const ECCENTRICITY_SQUARED = 6.69437999014e-3;
const RADIANS = Math.PI / 180;
const STEPS = 96;

/**
 * The shape's rings, the outer one first. A point has none.
 * @param {Shape} shape
 * @returns {Position[][]}
 */
export function outline(shape) {
  const { point, pointList, uncertainty, uncertaintyEllipse: axes, innerRadius } = shape;
  if (!point) return pointList ? [pointList] : [];
  if (axes) return [ellipse(point, axes.semiMajor, axes.semiMinor, axes.orientationMajor)];
  if (uncertainty !== undefined) return [ellipse(point, uncertainty, uncertainty, 0)];
  if (innerRadius === undefined) return [];

  const { uncertaintyRadius = 0, offsetAngle = 0, includedAngle = 360 } = shape;
  const edge = (/** @type {number} */ radius) =>
    sweep(offsetAngle, includedAngle).map((bearing) => towards(point, bearing, radius));
  const [outer, inner] = [edge(innerRadius + uncertaintyRadius), edge(innerRadius)];
  if (includedAngle < 360) return [[...outer, ...inner.reverse()]];
  return innerRadius > 0 ? [outer, inner] : [outer];
}

/** @type {(centre: Position, along: number, across: number, orientation: number) => Position[]} */
function ellipse(centre, along, across, orientation) {
  return sweep(0, 360).map((angle) => {
    const [ahead, aside] = [along * Math.cos(angle * RADIANS), across * Math.sin(angle * RADIANS)];
    return towards(centre, orientation + Math.atan2(aside, ahead) / RADIANS, Math.hypot(ahead, aside));
  });
}

/** @type {(start: number, width: number) => number[]} */
function sweep(start, width) {
  return Array.from({ length: STEPS + 1 }, (_, step) => start + (width * step) / STEPS);
}

/**
 * On the same local plane on which the ZDB weighs a shape.
 * @type {(origin: Position, bearing: number, metres: number) => Position}
 */
function towards({ lat, lon }, bearing, metres) {
  const squash = 1 - ECCENTRICITY_SQUARED * Math.sin(lat * RADIANS) ** 2;
  const primeVertical = SEMI_MAJOR_AXIS / Math.sqrt(squash);
  const perDegreeNorth = ((primeVertical * (1 - ECCENTRICITY_SQUARED)) / squash) * RADIANS;
  const perDegreeEast = Math.max(primeVertical * Math.cos(lat * RADIANS) * RADIANS, 1e-3);
  return {
    lat: lat + (metres * Math.cos(bearing * RADIANS)) / perDegreeNorth,
    lon: lon + (metres * Math.sin(bearing * RADIANS)) / perDegreeEast,
  };
}

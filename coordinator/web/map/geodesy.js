// Between latitude and longitude and the site's tangent plane (WGS 84).

/** @typedef {[number, number]} Place Metres north and east of the origin. */
/** @typedef {{lat: number, lon: number}} LatLon Degrees. */

export const RADIAN = Math.PI / 180;
const EQUATOR_M = 6378137;
const ECCENTRICITY_SQUARED = 6.69437999014e-3;

/** Earth-centred coordinates, turned so that x lies in the origin's meridian. @param {number} lat @param {number} lon */
function centred(lat, lon) {
  const radius = EQUATOR_M / Math.sqrt(1 - ECCENTRICITY_SQUARED * Math.sin(lat) ** 2);
  const across = radius * Math.cos(lat);
  return [across * Math.cos(lon), across * Math.sin(lon), radius * (1 - ECCENTRICITY_SQUARED) * Math.sin(lat)];
}

/** @param {LatLon} place @param {LatLon} origin @returns {Place} */
export function toPlane(place, origin) {
  const lat0 = origin.lat * RADIAN;
  const [x, y, z] = centred(place.lat * RADIAN, (place.lon - origin.lon) * RADIAN);
  const [x0, , z0] = centred(lat0, 0);
  return [(z - z0) * Math.cos(lat0) - (x - x0) * Math.sin(lat0), y];
}

/** @param {Place} place @param {LatLon} origin @returns {LatLon} */
export function fromPlane([north, east], origin) {
  const lat0 = origin.lat * RADIAN;
  const [x0, , z0] = centred(lat0, 0);
  const down = (north ** 2 + east ** 2) / (2 * EQUATOR_M);
  const x = x0 - north * Math.sin(lat0) - down * Math.cos(lat0);
  const z = z0 + north * Math.cos(lat0) - down * Math.sin(lat0);
  return {
    lat: Math.atan2(z, (1 - ECCENTRICITY_SQUARED) * Math.hypot(x, east)) / RADIAN,
    lon: ((origin.lon + Math.atan2(east, x) / RADIAN + 540) % 360) - 180,
  };
}

/** @param {Place} place @param {LatLon} origin */
export function describePlace(place, origin) {
  const { lat, lon } = fromPlane(place, origin);
  /** @type {(value: number, digits: number, unit: string, signs: string) => string} */
  const signed = (value, digits, unit, signs) => `${Math.abs(value).toFixed(digits)}${unit} ${signs[Number(value < 0)]}`;
  const degrees = `${signed(lat, 5, "°", "NS")} ${signed(lon, 5, "°", "EW")}`;
  return `${degrees}   ${signed(place[0], 0, " m", "NS")} ${signed(place[1], 0, " m", "EW")}`;
}

/** @param {Place} from @param {Place} to */
export function distance(from, to) {
  return Math.hypot(to[0] - from[0], to[1] - from[1]);
}

// Turns what the ship knows into what the map draws.

import { age } from "./dom.js";
import { CROWD, SUBMERGED_M } from "./map/painter.js";
import { colourOf, isSilent, store } from "./store.js";

/** @import {Chart, Mark, Scene} from "./map/painter.js" */
/** @import {Fleet, Vehicle} from "./store.js" */

/** @param {Vehicle} vehicle @param {boolean} crowded */
function noteOn(vehicle, crowded) {
  const heard = age(vehicle.last_heard_s ?? 0);
  if (vehicle.phase === "lost") return `LOST ${heard}: search here`;
  if (isSilent(vehicle)) return `silent ${heard}`;
  if (crowded && vehicle.name !== store.chosen) return "";
  return (vehicle.depth_m ?? 0) > SUBMERGED_M ? `${vehicle.depth_m?.toFixed(0)} m · ${heard} ago` : "";
}

/** @param {Vehicle} vehicle @param {boolean} crowded @returns {Mark[]} */
function markOf(vehicle, crowded) {
  const { name, position, duty } = vehicle;
  if (!position) return [];
  const lost = vehicle.phase === "lost";
  const mark = {
    name,
    colour: colourOf(vehicle),
    position,
    heading_deg: vehicle.course_deg,
    depth_m: vehicle.depth_m ?? 0,
    doubt: { centre: position, radius_m: vehicle.radius95_m ?? 0 },
    note: noteOn(vehicle, crowded),
    slot: vehicle.slot_position,
    goal: typeof duty === "object" ? (duty.go_to ?? duty.go_to_at_depth) : null,
    reported: lost || isSilent(vehicle) ? vehicle.reported_position : null,
    lost,
    selected: name === store.chosen,
  };
  return [mark];
}

/** @param {Fleet} fleet @param {Chart} chart @returns {Scene} */
export function sceneOf({ vehicles, vessels, ship }, chart) {
  const trails = vehicles.map((vehicle) => ({
    points: [...(store.trails.get(vehicle.name) ?? []), ...(vehicle.position ? [vehicle.position] : [])],
    colour: colourOf(vehicle),
    dashed: store.chosen !== null && ![vehicle.name, vehicle.team].includes(store.chosen),
  }));
  return { chart, ship, vessels, marks: vehicles.flatMap((vehicle) => markOf(vehicle, vehicles.length > CROWD)), trails, swaths: store.covered };
}

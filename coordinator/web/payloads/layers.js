// Turns the users' data into what the map draws: coloured tracks, and pins for pictures and contacts.

import { stretchesOf } from "../map/colouring.js";
import { feed } from "./feed.js";
import { describeValue } from "./values.js";

/** @import {Legend} from "../map/legend.js" */
/** @import {Pin, Scene} from "../map/painter.js" */

/** Only the newest of each kind are pinned, or the pins would hide the fleet. */
const MAX_PINS = 200;

/**
 * Adds them to the fleet's scene, and brings the legend up to date.
 * @param {Scene} scene @param {Legend} legend @param {number | undefined} openPicture The number of the one in the viewer.
 * @returns {Scene}
 */
export function withPayloads(scene, legend, openPicture) {
  legend.offer(feed.channels.map(({ name }) => name));
  const channel = feed.channels.find(({ name }) => name === legend.channel);
  const byVehicle = feed.series.get(legend.channel);
  const tracks = [...(byVehicle?.values() ?? [])].map(({ readings }) => readings);
  const scale = legend.show(tracks.flat(), channel?.range);
  const marks = scene.marks.map((mark) => {
    const latest = mark.selected && byVehicle?.get(mark.name)?.latest;
    if (!latest || !channel) return mark;
    return { ...mark, note: [mark.note, `${channel.name} ${describeValue(latest.value, channel)}`].filter(Boolean).join(" · ") };
  });
  return { ...scene, marks, pins: pinsOf(openPicture), colouring: scale && { scale, stretches: tracks.flatMap(stretchesOf) } };
}

/** @param {number | undefined} openPicture @returns {Pin[]} */
function pinsOf(openPicture) {
  /** @type {Pin[]} */
  const contacts = feed.contacts.slice(-MAX_PINS).map(({ number, label, position, radius95_m }) => (
    { kind: "contact", number, label: `C${number} ${label}`, position, radius_m: radius95_m }
  ));
  const pinned = feed.pictures.filter(({ number }, i) => i >= feed.pictures.length - MAX_PINS || number === openPicture);
  return contacts.concat(
    pinned.flatMap(({ number, position }) => (position ? [{ kind: "picture", number, label: `P${number}`, position, selected: number === openPicture }] : [])),
  );
}

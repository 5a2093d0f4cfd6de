// Why each formation that stands still does so, and how long the ship will let it.

import { age, element, refilling } from "../dom.js";

/** @import {SeaMap} from "../map/map.js" */
/** @import {Fleet} from "../store.js" */

/** Where on the map the box may lie, in order of preference. The last two are narrow, so one of them is clear of the ship. */
const BERTHS = ["wide", "right", "left"];

/** @param {HTMLElement} host @param {SeaMap} map */
export function waitPanel(host, map) {
  const fill = refilling(host, (/** @type {string[]} */ lines) => lines.map((line) => element("p", {}, line)));
  return (/** @type {Fleet} */ { teams, ship }) => {
    const lines = teams.filter(({ held_up }) => held_up).map(({ name, held_up, deadline_s }) => {
      const who = teams.length > 1 ? `Team ${name}` : "The formation";
      return `${who} waits: ${held_up}.${deadline_s === null ? "" : ` At most ${age(deadline_s)} more.`}`;
    });
    host.hidden = lines.length === 0;
    fill(lines);
    if (host.hidden || !map.isHiddenBy(host, ship.position)) return;
    for (const berth of BERTHS) {
      host.dataset.berth = berth;
      if (!map.isHiddenBy(host, ship.position)) break;
    }
  };
}

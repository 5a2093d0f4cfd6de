// Why each formation that stands still does so, and how long the ship will let it.

import { age, element, refilling } from "../dom.js";

/** @import {Fleet} from "../store.js" */

/** @param {HTMLElement} host */
export function waitPanel(host) {
  const fill = refilling(host, (/** @type {string[]} */ lines) => lines.map((line) => element("p", {}, line)));
  return (/** @type {Fleet} */ { teams }) => {
    const lines = teams.filter(({ held_up }) => held_up).map(({ name, held_up, deadline_s }) => {
      const who = teams.length > 1 ? `Team ${name}` : "The formation";
      return `${who} waits: ${held_up}.${deadline_s === null ? "" : ` At most ${age(deadline_s)} more.`}`;
    });
    host.hidden = lines.length === 0;
    fill(lines);
  };
}

// The latest orders, and how far each has got with each vehicle.

import { element, refilling, timeOfDay } from "../dom.js";

/** @import {Fleet, Ticket} from "../store.js" */

/** The worst first, each with its colour. */
const STATES = [["refused", "bad"], ["expired", "bad"], ["queued", "warn"], ["sent", "warn"], ["acknowledged", "good"]];

/** @param {Ticket} ticket */
function ticketRow({ time_s, text, vehicles }) {
  const groups = STATES.map(([state, className]) => {
    const names = vehicles.filter((vehicle) => vehicle.state === state).map(({ name }) => name);
    const who = names.length > 8 && names.length === vehicles.length ? `all ${names.length}` : names.join(", ");
    return names.length > 0 && element("div", { className }, element("strong", {}, `${state}: `), who);
  });
  return element("div", { className: "ticket" }, element("time", {}, timeOfDay(time_s)), element("strong", {}, text), ...groups);
}

/** @param {HTMLElement} host */
export function ticketPanel(host) {
  const fill = refilling(host, (/** @type {Ticket[]} */ tickets) =>
    tickets.length ? tickets.map(ticketRow) : [element("p", { className: "faint" }, "No order has been given yet.")],
  );
  return (/** @type {Fleet} */ { commands }) => fill(commands);
}

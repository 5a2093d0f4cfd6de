// The Payloads tab: pictures, latest values, messages and contacts. A part with nothing to show is hidden.

import { element, refilling, setText, timeOfDay } from "../dom.js";
import { feed } from "./feed.js";
import { messageList } from "./messages.js";
import { valueTable } from "./values.js";

/** @import {Fleet} from "../store.js" */
/** @import {Contact} from "./feed.js" */

/** The newest so many pictures have a button, and contacts a line. */
const MAX_LISTED = 200;

/** @param {HTMLElement} host @param {HTMLElement} tab @param {(number: number) => void} openPicture */
export function payloadPanel(host, tab, openPicture) {
  const failure = host.appendChild(element("p", { className: "bad", role: "status" }));
  const section = (/** @type {string} */ id) => host.appendChild(element("section", { id }));
  const parts = [
    pictureList(section("pictures"), openPicture),
    valueTable(section("values")),
    messageList(section("messages")),
    contactList(section("contacts")),
  ];
  let seen = "";
  return (/** @type {Fleet} */ fleet) => {
    const lastReceived = [...feed.messages.values()].filter(({ state }) => state === "received").at(-1);
    const newest = [feed.pictures.at(-1)?.number, feed.contacts.at(-1)?.number, lastReceived?.cursor].join(" ").trimEnd();
    if (!host.hidden) seen = newest;
    tab.classList.toggle("news", newest !== seen);
    if (host.hidden) return;
    failure.hidden = !feed.failure;
    setText(failure, `This may be out of date: ${feed.failure}`);
    parts.forEach((show) => show(fleet));
  };
}

/** Oldest first, and each button is kept as its picture grows, so that none moves under a finger. @param {HTMLElement} host @param {(number: number) => void} open */
function pictureList(host, open) {
  const row = element("div", { className: "scroll" });
  host.append(element("h3", {}, "Pictures"), row);
  /** @type {Map<number, HTMLElement>} */
  let buttons = new Map();
  const addButton = (/** @type {number} */ number) =>
    row.appendChild(element("button", { onclick: () => open(number) }, element("span"), element("small")));
  return () => {
    const [listed, earlier] = [feed.pictures.slice(-MAX_LISTED), buttons];
    host.hidden = !listed.length;
    buttons = new Map();
    for (const { number, vehicle, bytes, part_bytes, arriving } of listed) {
      const button = earlier.get(number) ?? addButton(number);
      setText(button.children[0], `P${number} · ${vehicle}`);
      setText(button.children[1], `${bytes + part_bytes} B${arriving ? "…" : ""}`);
      buttons.set(number, button);
    }
    earlier.forEach((button, number) => buttons.has(number) || button.remove());
    if (!earlier.size) row.scrollLeft = row.scrollWidth;
  };
}

/** @param {HTMLElement} host */
function contactList(host) {
  const line = (/** @type {Contact} */ { number, time_s, label, vehicle, confidence, depth_m, radius95_m }) =>
    element(
      "p",
      {},
      element("time", {}, timeOfDay(time_s)),
      element("strong", {}, `C${number} `, element("bdi", {}, label)),
      ` by ${vehicle}, ${Math.round(100 * confidence)}% sure, ${depth_m.toFixed(0)} m deep, within ${radius95_m.toFixed(1)} m`,
    );
  const fill = refilling(host, (/** @type {Contact[]} */ contacts) => [element("h3", {}, "Contacts"), ...contacts.map(line).reverse()]);
  return () => {
    host.hidden = !feed.contacts.length;
    fill(feed.contacts.slice(-MAX_LISTED));
  };
}

// The logbook, newest first, with a line for the operator's own notes.

import { element, timeOfDay } from "../dom.js";
import { order } from "../orders/send.js";
import { store } from "../store.js";

/** @import {LogEvent} from "../store.js" */

/** Shown only for the vehicle that is chosen. */
const ROUTINE = ["phase", "job", "avoidance"];

/** @param {LogEvent} event */
function isShown({ source, kind, text }) {
  return store.chosen ? source === store.chosen || text.split(/[\s,:;]+/).includes(store.chosen) : !ROUTINE.includes(kind);
}

/** @param {HTMLElement} host */
export function logbookPanel(host) {
  const note = element("input", { placeholder: "Write a note", ariaLabel: "Note", required: true, maxLength: 300 });
  const form = element("form", {}, note, element("button", {}, "Add"));
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (await order({ command: "note", text: note.value })) note.value = "";
  };
  const list = element("div");
  host.append(form, list);
  let shown = "";
  return () => {
    const key = `${store.chosen} ${store.log.size} ${[...store.log.keys()].at(-1)}`;
    if (host.hidden || key === shown) return;
    shown = key;
    const line = (/** @type {LogEvent} */ { time_s, source, kind, text }) =>
      element("p", { className: kind === "alarm" ? "bad" : "" }, element("time", {}, timeOfDay(time_s)), source !== "coordinator" && `${source}: `, text);
    list.replaceChildren(...[...store.log.values()].filter(isShown).sort((a, b) => a.time_s - b.time_s).reverse().map(line));
  };
}

// The messages to and from the ship, newest first, with a line to send one.

import { post } from "../api.js";
import { element, refilling, timeOfDay } from "../dom.js";
import { notify } from "../orders/send.js";
import { feed } from "./feed.js";

/** @import {Fleet} from "../store.js" */
/** @import {Message} from "./feed.js" */

/** @type {Record<string, string>} */
const STATE_COLOURS = { queued: "warn", delivered: "good", expired: "bad", unconfirmed: "bad" };
const MAX_SHOWN_CHARS = 300;

/** A payload may send any bytes. Those that are not plain text are only counted. @param {string} base64 */
function textOf(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const text = new TextDecoder().decode(bytes);
  if (/\uFFFD|[^\P{Cc}\t\n\r]/u.test(text)) return `(${bytes.length} bytes, not text)`;
  return text.length > MAX_SHOWN_CHARS ? `${text.slice(0, MAX_SHOWN_CHARS)}… (${bytes.length} bytes)` : text;
}

/** @param {HTMLElement} host */
export function messageList(host) {
  /** The ship does not list what it sent, so the page remembers its own by their numbers. @type {Map<number | null, string>} */
  const sentTexts = new Map();
  const to = element("select", { ariaLabel: "Send the message to" });
  const text = element("input", { placeholder: "Write a message", ariaLabel: "Message", required: true, maxLength: 1000 });
  const submit = element("button", { ariaLabel: "Send the message" }, "Send");
  const [form, list] = [element("form", {}, to, text, submit), element("div")];
  host.append(element("h3", {}, "Messages"), form, list);

  form.onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    try {
      const letter = { to: to.value, text: text.value };
      sentTexts.set((await post("messages", letter)).number, letter.text);
      text.value = "";
    } catch (error) {
      notify(/** @type {Error} */ (error).message, "bad");
    }
    submit.disabled = false;
    feed.hurry();
  };

  const line = (/** @type {Message} */ { time_s, from, to, state, base64, number }) =>
    element(
      "p",
      {},
      element("time", {}, timeOfDay(time_s)),
      `${from} → ${to} `,
      element("strong", { className: STATE_COLOURS[state] ?? "" }, `${state}: `),
      element("bdi", {}, base64 === null ? (sentTexts.get(number) ?? `message ${number}`) : textOf(base64)),
    );
  const fillNames = refilling(to, (/** @type {string[]} */ names) => names.map((name) => element("option", { value: name }, name)));
  const fillList = refilling(list, () => [...feed.messages.values()].reverse().map(line));
  return (/** @type {Fleet} */ { vehicles }) => {
    fillNames(vehicles.map(({ name }) => name));
    fillList([[...feed.messages.values()].at(-1)?.cursor, sentTexts.size]);
  };
}

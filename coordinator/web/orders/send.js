// Sends a command, and tells the operator what came of it.

import { Refusal, call } from "../api.js";
import { byId } from "../dom.js";

/** @typedef {{command: string, target?: string} & Record<string, unknown>} Command */

/** Long enough to read in a seaway. A failure stays until it is tapped. */
const NOTICE_MS = 5000;
let fading = 0;

/** @param {string} text @param {"good" | "warn" | "bad"} className */
export function notify(text, className) {
  const notice = Object.assign(byId("notice"), { textContent: text, className, hidden: false });
  notice.onclick = () => (notice.hidden = true);
  clearTimeout(fading);
  if (className !== "bad") fading = setTimeout(() => (notice.hidden = true), NOTICE_MS);
}

/** Throws an error whose message is for the operator. @param {Command} command @returns {Promise<{text: string}>} */
export async function send(command) {
  // With an id, a second try cannot carry it out twice.
  const body = JSON.stringify({ id: crypto.getRandomValues(new Uint32Array(3)).join("-"), ...command });
  const post = async () => (await call("commands", { method: "POST", headers: { "Content-Type": "application/json" }, body })).json();
  try {
    return await post().catch((error) => (error instanceof TypeError ? post() : Promise.reject(error)));
  } catch (error) {
    if (error instanceof Refusal) throw new Error(`Not accepted: ${error.message}`, { cause: error });
    throw new Error(`No answer: “${command.command}” may NOT have reached the coordinator.`, { cause: error });
  }
}

/** Returns whether it was accepted. @param {Command} command */
export async function order(command) {
  try {
    notify(`Accepted: ${(await send(command)).text}`, "good");
    return true;
  } catch (error) {
    notify(/** @type {Error} */ (error).message, "bad");
    return false;
  }
}

// The alarms that stand until they are acknowledged, and the beep that calls attention to them.

import { element, refilling, timeOfDay } from "../dom.js";
import { order } from "../orders/send.js";
import { store } from "../store.js";

/** @import {Fleet} from "../store.js" */

const BEEP = { every_ms: 2000, length_s: 0.25, pitch_hz: 880 };

/** @param {HTMLElement} host */
export function alarmPanel(host) {
  /** @type {(text: string, fields: object) => HTMLElement} */
  const button = (text, fields) => element("button", { onclick: () => order({ command: "acknowledge", ...fields }) }, text);
  // Oldest first, so that a new alarm does not slide under a finger that meant another.
  const fill = refilling(host, (/** @type {Fleet["alarms"]} */ alarms) => [
    element(
      "div",
      {},
      alarms.length === 1 ? "1 alarm" : `${alarms.length} alarms`,
      alarms.length > 1 && button("Acknowledge all", { up_to: alarms.at(-1)?.number }),
    ),
    ...alarms.map(({ number, event }) =>
      element("div", {}, element("span", {}, element("time", {}, timeOfDay(event.time_s)), event.text), button("Acknowledge", { alarm: number })),
    ),
  ]);
  return (/** @type {Fleet} */ { alarms }) => {
    host.hidden = !alarms.length;
    fill(alarms);
  };
}

/** A browser lets a page sound only after a press. @param {HTMLElement} button */
export function offerSound(button) {
  /** @type {AudioContext | null} */
  let audio = null;
  const beep = () => {
    if (!audio) return;
    const tone = new OscillatorNode(audio, { frequency: BEEP.pitch_hz });
    tone.connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + BEEP.length_s);
  };
  button.onclick = () => {
    audio?.close();
    audio = audio ? null : new AudioContext();
    button.ariaPressed = String(audio !== null);
    beep();
  };
  setInterval(() => (!store.connected || store.fleet?.alarms.length) && beep(), BEEP.every_ms);
}

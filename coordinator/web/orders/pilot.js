// Pilots the chosen vehicle from the keyboard or a gamepad.

import { setText } from "../dom.js";
import { store } from "../store.js";
import { notify, send } from "./send.js";

/** @import {Fleet} from "../store.js" */

const PERIOD_MS = 250;
const DEAD_ZONE = 0.15;
/** For each axis: the keys that push it down and up, and the axis of a standard gamepad with its sense. */
const AXES = [
  { name: "forward", keys: ["KeyS", "KeyW"], pad: 1, sense: -1 },
  { name: "starboard", keys: ["KeyQ", "KeyE"], pad: 0, sense: 1 },
  { name: "down", keys: ["KeyR", "KeyF"], pad: 3, sense: 1 },
  { name: "turn", keys: ["KeyA", "KeyD"], pad: 2, sense: 1 },
];
const HELP = "W S ahead, astern · A D turn · Q E sideways · R F rise, dive · or a gamepad's sticks";

/** @param {Set<string>} pressed @returns {Record<string, number>} */
function readStick(pressed) {
  const pad = document.hasFocus() ? navigator.getGamepads?.().find(Boolean) : null;
  return Object.fromEntries(
    AXES.map(({ name, keys, pad: axis, sense }) => {
      const byPad = sense * (pad?.axes[axis] ?? 0);
      const byKeys = Number(pressed.has(keys[1])) - Number(pressed.has(keys[0]));
      return [name, byKeys || (Math.abs(byPad) > DEAD_ZONE ? byPad : 0)];
    }),
  );
}

/** A centred stick is sent once, so that a console which only watches does not fight the one that steers. @param {HTMLElement} host */
export function pilotBar(host) {
  /** @type {Set<string>} */
  const pressed = new Set();
  /** @type {string | null} */
  let target = null;
  /** @type {string | null} */
  let moving = null;
  let sending = false;

  const speak = async () => {
    const stick = readStick(pressed);
    const pushed = Object.values(stick).some(Boolean) ? target : null;
    const to = moving ?? pushed;
    if (sending || !to) return;
    [sending, moving] = [true, to === pushed ? to : null];
    try {
      await send({ command: "stick", target: to, ...(moving && stick) });
    } catch (error) {
      if (to === target) notify(/** @type {Error} */ (error).message, "warn");
    }
    sending = false;
  };
  addEventListener("keydown", (event) => {
    const typing = event.target instanceof HTMLInputElement || event.ctrlKey || event.metaKey || event.altKey;
    if (!target || typing || !AXES.some(({ keys }) => keys.includes(event.code))) return;
    event.preventDefault();
    pressed.add(event.code);
    if (!event.repeat) speak();
  });
  addEventListener("keyup", ({ code }) => pressed.delete(code) && speak());
  addEventListener("blur", () => pressed.clear());
  setInterval(speak, PERIOD_MS);

  return (/** @type {Fleet} */ { vehicles }) => {
    const piloted = vehicles.find(({ name, duty }) => name === store.chosen && duty === "pilot");
    if (target !== (piloted?.name ?? null)) pressed.clear();
    target = piloted?.name ?? null;
    host.hidden = !piloted;
    if (piloted) setText(host, `Piloting ${target} ${piloted.link === "radio" ? "directly" : "by sound, with delay"}: ${HELP}`);
  };
}

// The abort button: it must be held, so that neither a stumble nor spray on the screen ends a mission.

import { notify, order } from "./send.js";

const HOLD_MS = 1000;

/** @param {HTMLElement} button */
export function offerAbort(button) {
  let timer = 0;
  const stop = () => {
    clearTimeout(timer);
    timer = 0;
    button.classList.remove("held");
  };
  const press = () => {
    if (timer) return;
    button.classList.add("held");
    timer = setTimeout(() => {
      stop();
      order({ command: "abort", target: "all" });
    }, HOLD_MS);
  };
  const release = () => {
    if (timer) notify("Not aborted. Hold the button for a full second.", "warn");
    stop();
  };
  button.style.setProperty("--hold", `${HOLD_MS}ms`);
  button.addEventListener("pointerdown", (event) => {
    // A finger that slides off must be able to leave.
    button.releasePointerCapture(event.pointerId);
    if (!event.button) press();
  });
  button.addEventListener("keydown", ({ key, repeat }) => [" ", "Enter"].includes(key) && !repeat && press());
  button.addEventListener("contextmenu", (event) => event.preventDefault());
  for (const type of ["pointerup", "pointerleave", "pointercancel", "keyup", "blur"]) button.addEventListener(type, release);
}

// Builds elements and words figures. Text only ever enters the page as text nodes, so no name can become markup.

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {NoInfer<Partial<Omit<HTMLElementTagNameMap[Tag], "style">>> & {style?: string}} properties
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flatMap((child) => child || []));
  return made;
}

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** @param {number} seconds */
export function clock(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  const two = (/** @type {number} */ part) => String(part % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60))}:${two(whole)}`;
}

/** @param {number} seconds */
export function age(seconds) {
  if (seconds < 100) return `${Math.round(seconds)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** The greatest of 1, 2 or 5 times a power of ten that is not over `most`. @param {number} most */
export function roundStep(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * ([5, 2].find((factor) => factor * decade <= most) ?? 1);
}

/** Follows the system's theme until `button` is pressed. @param {HTMLElement} button @param {() => void} changed */
export function offerThemes(button, changed) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement;
  const choose = (/** @type {boolean} */ dark) => {
    root.dataset.theme = dark ? "dark" : "light";
    button.textContent = dark ? "Day" : "Night";
    changed();
  };
  button.onclick = () => choose(root.dataset.theme !== "dark");
  system.onchange = () => choose(system.matches);
  choose(system.matches);
}

/** Leaves the node alone if nothing has changed, and so keeps a selection in it. @param {Node} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/**
 * Returns what fills `host` afresh, but only when its data has changed: a button must not be replaced under a finger.
 * @template Data
 * @param {HTMLElement} host
 * @param {(data: Data) => Child[]} build
 * @returns {(data: Data) => void}
 */
export function refilling(host, build) {
  let shown = "";
  return (data) => {
    const key = JSON.stringify(data);
    if (key !== shown) host.replaceChildren(...build(data).flatMap((child) => child || []));
    shown = key;
  };
}

/** At sea the coordinator's time is Unix time, which is above this; in a rehearsal it counts from zero. */
export const UNIX_TIME_S = 1e9;

/** @param {number} time_s */
export function timeOfDay(time_s) {
  return time_s < UNIX_TIME_S ? clock(time_s) : `${clock(Math.floor(time_s) % 86400)}Z`;
}

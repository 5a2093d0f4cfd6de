// The strip beside the map: it chooses the channel that colours the tracks, and shows that channel's scale.

import { element, refilling } from "../dom.js";
import { ColourScale, SHADES, figure } from "./scale.js";

/** @import {Reading} from "./colouring.js" */

export class Legend {
  #choice = element("select", { ariaLabel: "Colour tracks by" });
  /** The operator's own ends for the scale, as when one spike would flatten all the rest. */
  #ends = [["From", "Scale from"], ["To", "Scale to"]].map(([placeholder, ariaLabel]) => element("input", { type: "number", step: "any", placeholder, ariaLabel }));
  #key = element("div", { className: "scale-key" });
  #fillKey = refilling(this.#key, keyOf);
  #fillChoice = refilling(this.#choice, (/** @type {string[]} */ names) => [
    ...names.map((name) => element("option", { value: name }, name)),
    element("option", { value: "" }, "No channel"),
  ]);

  /** @param {HTMLElement} host @param {() => void} changed Called when the operator changes the channel or the scale. */
  constructor(host, changed) {
    this.host = host;
    host.append(this.#choice, this.#key, ...this.#ends);
    this.#ends.forEach((end) => (end.oninput = changed));
    this.#choice.onchange = () => {
      this.#ends.forEach((end) => (end.value = ""));
      changed();
    };
  }

  /** The chosen channel's name, or "" for none. */
  get channel() {
    return this.#choice.value;
  }

  /** With no channels, the strip is hidden. @param {string[]} names */
  offer(names) {
    this.host.hidden = !names.length;
    this.#fillChoice(names);
  }

  /**
   * Shows the scale for the chosen channel's readings, and returns it. Returns null if there is nothing to colour.
   * @param {Reading[]} readings
   * @param {number[]} [range] What the channel can carry, if that is known.
   */
  show(readings, range) {
    const values = readings.map(({ value }) => value);
    const fitted = ColourScale.fitting(values, range) ?? (range && values.length ? new ColourScale(range[0], range[1]) : null);
    this.#ends.forEach((end) => (end.disabled = !fitted));
    if (!fitted) {
      this.#fillKey(this.channel ? "No value has come from the water yet." : "");
      return null;
    }
    const scale = this.#withOwnEnds(fitted, range);
    const sides = new Set(values.map((value) => scale.shadeOf(value)));
    const ticks = scale.ticks().map((value) => ({ text: figure(value), share: scale.share(value) }));
    this.#fillKey({ ticks, below: sides.has("below"), above: sides.has("above") });
    return scale;
  }

  /** Ends in the wrong order are marked, and not used. @param {ColourScale} fitted @param {number[]} range */
  #withOwnEnds(fitted, [least, greatest] = [-Infinity, Infinity]) {
    const [from, to] = this.#ends.map(({ value }) => (value ? Math.min(Math.max(Number(value), least), greatest) : null));
    const [low, high] = [from ?? fitted.low, to ?? fitted.high];
    const isUsable = high > low && Number.isFinite(high - low);
    this.#ends.forEach((end) => (end.ariaInvalid = String(!isUsable && end.value !== "")));
    return isUsable ? new ColourScale(low, high) : fitted;
  }
}

/** @param {string | {ticks: {text: string, share: number}[], below: boolean, above: boolean}} key A remark, or a scale. */
function keyOf(key) {
  if (typeof key === "string") return [element("small", {}, key)];
  const { ticks, below, above } = key;
  const [low, high] = [ticks[0].text, ticks[ticks.length - 1].text];
  const ramp = element(
    "div",
    { className: "ramp", role: "img", ariaLabel: `Scale: dark violet is ${low}, yellow is ${high}` },
    element("div", { style: `background: linear-gradient(to right, ${SHADES.join()})` }),
    ...ticks.map(({ share }) => element("i", { style: `left: calc(${share} * (100% - 1px))` })),
    ...ticks.map(({ text, share }) => element("span", { style: `left: ${100 * share}%` }, text)),
  );
  return [
    below && element("span", { className: "below" }, `▼ below ${low}`),
    ramp,
    above && element("span", { className: "above" }, `▲ above ${high}`),
  ];
}

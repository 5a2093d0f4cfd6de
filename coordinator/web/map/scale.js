// The colour scale by which the console and the report show a channel's values.

import { roundStep } from "../dom.js";

/** Nine even stops of viridis (van der Walt and Smith, CC0). Its lightness rises evenly, so it reads without colour vision too. */
const VIRIDIS = [[68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140], [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37]];
/** Enough to look smooth, and few enough that neighbouring readings often share one, and so a stroke. */
const SHADE_COUNT = 33;
/** A scale is cut into at least so many intervals by its ticks, and at most 2.5 times as many. */
const MIN_INTERVALS = 3;

/** CSS colours, from the lowest value's to the highest's. */
export const SHADES = Array.from({ length: SHADE_COUNT }, (_, shade) => {
  const along = (shade / (SHADE_COUNT - 1)) * (VIRIDIS.length - 1);
  const [from, to] = [VIRIDIS[Math.floor(along)], VIRIDIS[Math.ceil(along)]];
  return `rgb(${from.map((part, i) => Math.round(part + (along % 1) * (to[i] - part))).join(" ")})`;
});

/** A value as text, without the tail that binary fractions leave. @param {number} value */
export function figure(value) {
  return String(Number(value.toPrecision(7)));
}

export class ColourScale {
  /** @param {number} low @param {number} high Greater than `low`. */
  constructor(low, high) {
    this.low = low;
    this.high = high;
  }

  /**
   * The scale with round ends that just holds the values, or null if none is finite.
   * @param {number[]} values
   * @param {number[]} range What the channel can carry. The ends are not rounded beyond it.
   */
  static fitting(values, range = [-Infinity, Infinity]) {
    const finite = values.filter(Number.isFinite);
    if (!finite.length) return null;
    const [least, greatest] = [finite.reduce((a, b) => Math.min(a, b)), finite.reduce((a, b) => Math.max(a, b))];
    // Values that are all the same still need a scale of some length.
    const margin = least < greatest ? 0 : Math.abs(least) / 10 || 1;
    const step = roundStep((greatest - least + 2 * margin) / (2 * MIN_INTERVALS));
    const low = Math.max(Math.floor((least - margin) / step) * step, range[0]);
    const high = Math.min(Math.ceil((greatest + margin) / step) * step, range[1]);
    return new ColourScale(Math.min(low, least), Math.max(high, greatest));
  }

  /** From 0 at the low end to 1 at the high. @param {number} value */
  share(value) {
    return (value - this.low) / (this.high - this.low);
  }

  /** An index into `SHADES`. A value off the scale has no shade, only a side. @param {number} value @returns {number | "below" | "above"} */
  shadeOf(value) {
    if (value < this.low) return "below";
    return value > this.high ? "above" : Math.round(this.share(value) * (SHADE_COUNT - 1));
  }

  /** The values to label: both ends, and round ones between that are not too near them. */
  ticks() {
    const step = roundStep((this.high - this.low) / MIN_INTERVALS);
    const round = Array.from({ length: 3 * MIN_INTERVALS }, (_, i) => (Math.ceil(this.low / step) + i) * step);
    return [this.low, ...round.filter((value) => Math.abs(this.share(value) - 0.5) < 0.39), this.high];
  }
}

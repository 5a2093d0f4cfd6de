// Which part of the sea is on the screen. North is always up.

/** @import {Place} from "./geodesy.js" */

/** Pixels a metre: from 250 km across a laptop to a few vehicle lengths. */
const SCALE_RANGE = [0.004, 60];
/** Room for the labels around what is fitted. */
const MARGIN_PX = 56;
/** A lone ship is shown with this much water about it. */
const LEAST_SPAN_M = 100;

export class Viewport {
  /** @type {Place} */
  centre = [0, 0];
  scale = 1;
  width = 1;
  height = 1;

  /** @param {Place} place @returns {[number, number]} */
  toScreen([north, east]) {
    return [this.width / 2 + (east - this.centre[1]) * this.scale, this.height / 2 - (north - this.centre[0]) * this.scale];
  }

  /** @param {number} x @param {number} y @returns {Place} */
  toPlace(x, y) {
    return [this.centre[0] - (y - this.height / 2) / this.scale, this.centre[1] + (x - this.width / 2) / this.scale];
  }

  /** @param {number} dx @param {number} dy */
  pan(dx, dy) {
    this.centre = this.toPlace(this.width / 2 - dx, this.height / 2 - dy);
  }

  /** What is under the pixel stays under it. @param {number} factor */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const anchor = this.toPlace(x, y);
    this.scale = Math.min(Math.max(this.scale * factor, SCALE_RANGE[0]), SCALE_RANGE[1]);
    const [movedX, movedY] = this.toScreen(anchor);
    this.pan(x - movedX, y - movedY);
  }

  /** @param {Place[]} places */
  fit(places) {
    if (!places.length) return;
    const [[south, north], [west, east]] = [0, 1].map((axis) =>
      places.reduce(([low, high], at) => [Math.min(low, at[axis]), Math.max(high, at[axis])], [Infinity, -Infinity]),
    );
    /** @type {(pixels: number, metres: number) => number} */
    const fitting = (pixels, metres) => Math.max(pixels - 2 * MARGIN_PX, pixels / 2) / Math.max(metres, LEAST_SPAN_M);
    this.centre = [(south + north) / 2, (west + east) / 2];
    this.scale = Math.max(Math.min(fitting(this.height, north - south), fitting(this.width, east - west)), SCALE_RANGE[0]);
  }
}

// One vehicle's values of one channel, thinned so that a mission of any length fits in the same memory.

/** @import {Reading} from "../map/colouring.js" */

export class Series {
  /** In order of time, and at most one in each period. @type {Reading[]} */
  readings = [];
  /** The newest value, which thinning never takes, and which may have been read on deck. @type {{time_s: number, value: number} | null} */
  latest = null;
  /** Samples are stamped to the second, so at first only a repeated one is dropped. */
  #period_s = 1;
  #capacity;

  /** @param {number} capacity How many readings to keep. */
  constructor(capacity) {
    this.#capacity = capacity;
  }

  /** Samples may come late, and more than once. @param {number} time_s @param {number} value @param {Reading["position"] | null} position */
  add(time_s, value, position) {
    if (!this.latest || time_s >= this.latest.time_s) this.latest = { time_s, value };
    if (position) this.#insert({ time_s, value, position });
    while (this.readings.length > this.#capacity) {
      this.#period_s *= 2;
      this.readings.splice(0).forEach((reading) => this.#insert(reading));
    }
  }

  /** Of two in one period the first stays, unless the second is out of range: thinning must not hide that. @param {Reading} reading */
  #insert(reading) {
    const periodOf = (/** @type {Reading} */ { time_s }) => Math.floor(time_s / this.#period_s);
    let at = this.readings.length;
    while (at && periodOf(this.readings[at - 1]) > periodOf(reading)) at--;
    if (!at || periodOf(this.readings[at - 1]) < periodOf(reading)) this.readings.splice(at, 0, reading);
    else if (!Number.isFinite(reading.value)) this.readings[at - 1] = reading;
  }
}

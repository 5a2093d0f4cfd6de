// Keeps up with the users' data: samples, pictures, contacts and messages. The event stream has none of it, so it is polled.

import { call } from "../api.js";
import { store } from "../store.js";
import { Series } from "./series.js";

/** @import {Place} from "../map/geodesy.js" */

/**
 * These are described by GET /api/openapi.json.
 * @typedef {{name: string, range: number[], every_s: number}} Channel
 * @typedef {{cursor: number, time_s: number, vehicle: string, channel: string, value: number | null, out_of_range: string | null, position: Place | null}} Sample
 * @typedef {{number: number, time_s: number, vehicle: string, label: string, confidence: number, position: Place, depth_m: number, radius95_m: number}} Contact
 * @typedef {{cursor: number, time_s: number, from: string, to: string, state: string, base64: string | null, number: number | null}} Message
 *
 * @typedef {object} Picture
 * @property {number} number
 * @property {string} vehicle
 * @property {number} time_s
 * @property {Place | null} position
 * @property {number | null} depth_m
 * @property {number} bytes
 * @property {number} part_bytes
 * @property {number | null} width
 * @property {number | null} height
 * @property {boolean} arriving
 * @property {boolean} exhausted
 */

const POLL_MS = 1000;
/** Any vehicle may send a picture or a message unannounced, so even a mission that has had none looks this often. */
const IDLE_POLL_MS = 10_000;
/** The whole fleet's readings of one channel: more would slow the map, which is drawn five times a second. */
const MAX_READINGS = 6000;
const MIN_READINGS_EACH = 64;
const MAX_MESSAGES = 200;

class Feed {
  /** Those that are sent to the ship. @type {Channel[]} */
  channels = [];
  /** By channel, then by vehicle. @type {Map<string, Map<string, Series>>} */
  series = new Map();
  /** @type {Picture[]} */
  pictures = [];
  /** @type {Contact[]} */
  contacts = [];
  /** The latest, in the order that they last changed. @type {Map<string, Message>} */
  messages = new Map();
  /** Why the data may be out of date, or "". */
  failure = "";
  /** The last entry that has been read of each list. */
  #cursors = { samples: 0, messages: 0 };
  #mustReadAll = false;
  #hasContacts = false;
  #isPolling = false;
  #due_ms = 0;

  /** Takes each event of the stream. They set the pace, so nothing is asked of a coordinator that is gone. @param {string} name @param {any} data */
  hear(name, data) {
    if (name === "hello") this.#mustReadAll = true;
    if (name === "log" && data.kind === "contact") this.#hasContacts = true;
    if (name === "hello" || (name === "log" && data.kind === "contact")) this.hurry();
    if (name === "fleet" && !this.#isPolling && performance.now() >= this.#due_ms) this.#poll();
  }

  /** Polls at the next chance. */
  hurry() {
    this.#due_ms = 0;
  }

  async #poll() {
    const readsAll = this.#mustReadAll;
    [this.#isPolling, this.#mustReadAll, this.#due_ms] = [true, false, Infinity];
    // A coordinator that has restarted without its archive counts from the beginning again.
    if (readsAll) this.#cursors = { samples: 0, messages: 0 };
    try {
      const hasMore = (readsAll || this.channels.length > 0) && (await this.#readSamples());
      this.pictures = (await read("pictures")).pictures;
      if (readsAll || this.#hasContacts) this.contacts = (await read("contacts")).contacts;
      this.#hasContacts ||= this.contacts.length > 0;
      if ((await this.#readMessages()) || hasMore) this.hurry();
      this.failure = "";
    } catch (error) {
      this.#mustReadAll ||= readsAll;
      this.failure = /** @type {Error} */ (error).message;
    }
    const isIdle = !(this.failure || this.channels.length || this.pictures.length || this.contacts.length || this.messages.size);
    this.#due_ms = Math.min(this.#due_ms, performance.now() + (isIdle ? IDLE_POLL_MS : POLL_MS));
    this.#isPolling = false;
    store.onChange();
  }

  /** Reads one page, and returns whether there is another. */
  async #readSamples() {
    /** @type {{channels: Channel[], samples: Sample[], more: boolean}} */
    const { channels, samples, more } = await read(`samples?after=${this.#cursors.samples}`);
    const capacity = Math.max(MAX_READINGS / (store.fleet?.vehicles.length || 1), MIN_READINGS_EACH);
    this.channels = channels.filter(({ every_s }) => every_s > 0);
    for (const { cursor, time_s, vehicle, channel, value, out_of_range, position } of samples) {
      const byVehicle = this.series.get(channel) ?? new Map();
      const series = byVehicle.get(vehicle) ?? new Series(capacity);
      series.add(time_s, value ?? (out_of_range === "below" ? -Infinity : Infinity), position);
      this.series.set(channel, byVehicle.set(vehicle, series));
      this.#cursors.samples = cursor;
    }
    return more;
  }

  /** Reads one page, and returns whether there is another. */
  async #readMessages() {
    /** @type {{messages: Message[], more: boolean}} */
    const { messages, more } = await read(`messages?after=${this.#cursors.messages}`);
    for (const message of messages) {
      // One that the ship sent comes again, under a new cursor, when its state changes.
      const key = message.number === null ? `received ${message.cursor}` : `sent ${message.number}`;
      this.messages.delete(key);
      this.messages.set(key, message);
      const [oldest] = this.messages.keys();
      if (this.messages.size > MAX_MESSAGES) this.messages.delete(oldest);
      this.#cursors.messages = message.cursor;
    }
    return more;
  }
}

export const feed = new Feed();

/** @param {string} route */
async function read(route) {
  return (await call(route)).json();
}

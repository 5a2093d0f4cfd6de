// What the page knows: the coordinator's latest word, what has gone before, and which vehicle the operator has chosen.

import { distance } from "./map/geodesy.js";

/** @import {Place} from "./map/geodesy.js" */
/** @import {Chart, Swath} from "./map/painter.js" */

/**
 * These are described in docs/api.md.
 * @typedef {{time_s: number, source: string, kind: string, text: string}} LogEvent
 * @typedef {{number: number, text: string, time_s: number, vehicles: {name: string, state: string}[]}} Ticket
 * @typedef {{name: string, step: string | null, waiting: string | null, held_up: string | null, deadline_s: number | null, hold: boolean, homeward: boolean}} Team
 * @typedef {{name: string, team: string, task: string, state: "pending" | "running" | "done" | "skipped" | "unfinished", done: number}} Step
 *
 * @typedef {object} Vehicle
 * @property {string} name
 * @property {string} model
 * @property {string} team
 * @property {string} phase
 * @property {string} role
 * @property {"aboard" | "afloat" | "recovered"} whereabouts
 * @property {string | {go_to?: Place, go_to_at_depth?: Place}} duty
 * @property {"radio" | "acoustic" | "none"} link
 * @property {number | null} last_heard_s
 * @property {number} report_period_s
 * @property {Place | null} position
 * @property {number | null} radius95_m
 * @property {Place | null} reported_position
 * @property {number | null} course_deg
 * @property {number | null} depth_m
 * @property {number | null} battery_pct
 * @property {Place | null} slot_position
 * @property {string | null} trouble
 * @property {string | null} unfit
 * @property {string | null} waiting
 * @property {boolean} awaits_sound
 * @property {boolean} piloted
 * @property {boolean} alongside
 * @property {boolean} withheld
 * @property {boolean} tethered
 * @property {boolean} can_dock
 *
 * @typedef {object} Fleet
 * @property {number} time_s
 * @property {"preparing" | "launch" | "survey" | "recovery" | "abort"} stage
 * @property {boolean} started
 * @property {boolean} finished
 * @property {boolean} hold
 * @property {number} speed_mps
 * @property {number} done
 * @property {number | null} remaining_s
 * @property {Place} current_mps
 * @property {{position: Place, heading_deg: number | null}} ship
 * @property {Vehicle[]} vehicles
 * @property {import("./map/painter.js").Vessel[]} vessels
 * @property {Team[]} teams
 * @property {Step[]} steps
 * @property {{open: boolean, launch: string | null, recover: string | null, to_launch: string[], to_recover: string[], passing: string | null}} deck
 * @property {{modem: string, round_s: number, cycle_s: number, sent: number, received: number, refused_frames: number, refused_messages: number}} channel
 * @property {{number: number, event: LogEvent}[]} alarms
 * @property {Ticket[]} commands
 */

/** As the coordinator keeps them. */
const TRAIL_STEP_M = 4;
const TRAIL_POINTS = 500;
const MOST_EVENTS = 1000;

/** A coordinator that restarts forgets trails, cover and log. An open page keeps its own for as long as the sortie lasts. */
class Store {
  /** @type {Fleet | null} */
  fleet = null;
  /** @type {Chart | null} */
  chart = null;
  /** @type {Map<string, Place[]>} */
  trails = new Map();
  /** @type {Map<string, LogEvent>} */
  log = new Map();
  /** A vehicle's name or a team's. @type {string | null} */
  chosen = null;
  connected = false;
  onChange = () => {};
  #sortie = "";
  /** @type {number[]} */
  #swaths_m = [];
  /** @type {Swath[]} */
  #covered = [];
  /** @type {Swath[]} */
  #coveredEarlier = [];

  get covered() {
    return [...this.#coveredEarlier, ...this.#covered];
  }

  /** @param {string | null} name `null` for the whole fleet. */
  choose(name) {
    this.chosen = name;
    this.onChange();
  }

  /** @param {string} name @param {any} data */
  hear(name, data) {
    if (name === "hello") this.#greet(data.outing);
    if (name === "chart") this.chart = data;
    if (name === "swaths") this.#swaths_m = data;
    if (name === "covered") this.#covered = data.map((/** @type {Place[]} */ points, /** @type {number} */ i) => ({ points, width_m: this.#swaths_m[i] }));
    if (name === "fleet") this.#follow(data);
    if (name === "log") this.#note(data);
    if (name === "trails") {
      for (const [vehicle, points] of Object.entries(data)) {
        if (points.length >= (this.trails.get(vehicle)?.length ?? 0)) this.trails.set(vehicle, points);
      }
    }
    this.onChange();
  }

  /** @param {string} sortie */
  #greet(sortie) {
    if (this.#sortie && this.#sortie !== sortie) location.reload();
    this.#sortie = sortie;
    this.#coveredEarlier = [...new Map(this.covered.map((strip) => [String(strip.points), strip])).values()];
    this.#covered = [];
  }

  /** @param {Fleet} fleet */
  #follow(fleet) {
    [this.fleet, this.connected] = [fleet, true];
    for (const { name, position } of fleet.vehicles) {
      const trail = this.trails.get(name) ?? [];
      const last = trail.at(-1);
      if (position && (!last || distance(last, position) >= TRAIL_STEP_M)) {
        this.trails.set(name, [...trail.slice(1 - TRAIL_POINTS), position]);
      }
    }
  }

  /** @param {LogEvent} event */
  #note(event) {
    this.log.set(JSON.stringify(event), event);
    const [oldest] = this.log.keys();
    if (this.log.size > MOST_EVENTS) this.log.delete(oldest);
  }
}

export const store = new Store();

/** The theme's colour for a vehicle. @param {Vehicle} vehicle */
export function colourOf({ phase, role, trouble, whereabouts }) {
  if (phase === "lost" || (trouble && whereabouts !== "recovered")) return "bad";
  return { leader: "series-0", beacon: "series-1", diver: "series-2" }[role] ?? "faint";
}

/** Whether it has missed more of its turns than chance explains. @param {Vehicle} vehicle */
export function isSilent({ link, whereabouts }) {
  return link === "none" && whereabouts === "afloat";
}

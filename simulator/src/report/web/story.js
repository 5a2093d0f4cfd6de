// Reads the mission that is written into the page, and works out how things stood at any time.

import { distance } from "../../../../coordinator/web/map/geodesy.js";
import { SUBMERGED_M } from "../../../../coordinator/web/map/painter.js";

/** @import {Place} from "../../../../coordinator/web/map/geodesy.js" */
/** @import {Chart} from "../../../../coordinator/web/map/painter.js" */

/**
 * @typedef {[number, Place, Place | null, number | null, number, number, number, number, number | null]} Packed
 * @typedef {ReturnType<typeof unpack>} Sample
 * @typedef {{time_s: number, phase: string, role: string, slot_m: Place | null}} Spell
 * @typedef {{name: string, colour: string, samples: Sample[], spells: Spell[]}} Vehicle
 * @typedef {{frames: number, airtime_s: number, heard: number, missed: number}} Tally
 * @typedef {[number, number | null][]} Curve Values by time, with null for a gap.
 *
 * @typedef {object} Summary
 * @property {number} seed
 * @property {boolean} passed
 * @property {string[]} failures
 * @property {number} duration_s
 * @property {number} launched
 * @property {number} recovered
 * @property {number | null} coverage
 * @property {number | null} separation_min_m
 * @property {number | null} hull_gap_min_m
 * @property {number | null} navigation_rms_m
 * @property {number | null} containment
 * @property {number | null} formation_rms_m
 * @property {{name: string, state: string, started_s: number | null, ended_s: number | null, coverage: number | null}[]} steps
 *
 * @typedef {object} Story
 * @property {string} name
 * @property {number} began_s
 * @property {string[]} warnings
 * @property {number} end_s
 * @property {number} min_separation_m
 * @property {Summary | null} summary Only a simulated run has one, and the truth.
 * @property {Vehicle[]} vehicles
 * @property {Record<string, [number, number][][]>} channels For each of the users' channels, each vehicle's times and values.
 * @property {{time_s: number, position: Place}[]} ship
 * @property {{time_s: number, chart: Chart}[]} charts
 * @property {{ends: Place[], radius_m: number, velocity: Place}[]} obstacles
 * @property {{bin_s: number, bins: Tally[], stations: Tally[], losses: Record<string, number>}} traffic
 * @property {{time_s: number, source: string, kind: string, text: string}[]} events
 * @property {number} events_left_out
 */

const SERIES_COLOURS = 8;
/** The fleet's separation is worked out at so many times. */
const SEPARATION_STEPS = 600;

/** @param {Packed} packed */
function unpack([time_s, estimate, truth, error_m, radius95_m, depth_m, heading_deg, battery_pct, line]) {
  return { time_s, estimate, position: truth ?? estimate, error_m, radius95_m, depth_m, heading_deg, battery_pct, line };
}

/** @param {string} json @returns {Story} */
export function readStory(json) {
  const story = JSON.parse(json);
  /** @type {(vehicle: {samples: Packed[]}, i: number) => object} */
  const read = (vehicle, i) => ({ ...vehicle, colour: `series-${i % SERIES_COLOURS}`, samples: vehicle.samples.map(unpack) });
  const ship = story.ship.map((/** @type {number[]} */ [time_s, ...position]) => ({ time_s, position }));
  return { ...story, end_s: Math.max(story.end_s, 1), vehicles: story.vehicles.map(read), ship };
}

/** How many of `moments` are not after the time. @param {{time_s: number}[]} moments @param {number} time_s */
export function countUntil(moments, time_s) {
  let [low, high] = [0, moments.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (moments[middle].time_s <= time_s) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @template {{time_s: number}} T @param {T[]} moments @param {number} time_s @returns {T | undefined} */
export function latest(moments, time_s) {
  return moments[countUntil(moments, time_s) - 1];
}

/** Nothing while it is out of the water. @param {Vehicle} vehicle @param {number} time_s @returns {Sample | null} */
export function sampleAt({ samples, spells }, time_s) {
  const count = countUntil(samples, time_s);
  if (!count || latest(spells, time_s)?.phase === "recovered") return null;
  const [from, to] = [samples[count - 1], samples[count] ?? samples[count - 1]];
  const share = (time_s - from.time_s) / (to.time_s - from.time_s || 1);
  /** @type {(a: Place, b: Place) => Place} */
  const between = (a, b) => [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];
  return { ...from, position: between(from.position, to.position), estimate: between(from.estimate, to.estimate) };
}

/** The stretches that it flew as a diver, under water and on a line. @param {Vehicle} vehicle */
export function sweeps({ samples, spells }) {
  /** @type {Sample[][]} */
  const strips = [];
  let open = false;
  for (const sample of samples) {
    const sweeping = sample.line !== null && (sample.depth_m > SUBMERGED_M || latest(spells, sample.time_s)?.role !== "diver");
    if (open) strips[strips.length - 1].push(sample);
    else if (sweeping) strips.push([sample]);
    open = sweeping;
  }
  return strips;
}

/** Each vehicle's distance from its slot beside the leader, while both are on one line. @param {Vehicle[]} vehicles */
export function slotErrors(vehicles) {
  /** @type {Map<number, {leader: Vehicle, first: Place, last: Place}>} */
  const lines = new Map();
  for (const leader of vehicles) {
    for (const { line, position, time_s } of leader.samples) {
      if (line === null || latest(leader.spells, time_s)?.role !== "leader") continue;
      const known = lines.get(line);
      lines.set(line, { leader, first: known?.leader === leader ? known.first : position, last: position });
    }
  }
  /** @type {(vehicle: Vehicle, sample: Sample) => number | null} */
  const error = (vehicle, { time_s, line, position }) => {
    const [run, slot] = [lines.get(line ?? -1), latest(vehicle.spells, time_s)?.slot_m];
    const lead = run && run.leader !== vehicle ? sampleAt(run.leader, time_s) : null;
    if (!run || !slot || lead?.line !== line || latest(run.leader.spells, time_s)?.role !== "leader") return null;
    const length = distance(run.first, run.last);
    if (!length) return null;
    const [cos, sin] = [0, 1].map((axis) => (run.last[axis] - run.first[axis]) / length);
    const [north, east] = lead.position;
    return distance(position, [north + slot[0] * cos - slot[1] * sin, east + slot[0] * sin + slot[1] * cos]);
  };
  return new Map(vehicles.map((vehicle) => [vehicle, curveOf(vehicle, (sample) => error(vehicle, sample))]));
}

/** @param {Vehicle} vehicle @param {(sample: Sample) => number | null} value @returns {Curve} */
export function curveOf(vehicle, value) {
  return vehicle.samples.map((sample) => [sample.time_s, value(sample)]);
}

/** The distance between the two nearest vehicles. @param {Story} story @returns {Curve} */
export function separation({ vehicles, end_s }) {
  return Array.from({ length: SEPARATION_STEPS }, (_, step) => {
    const time_s = (end_s * step) / SEPARATION_STEPS;
    const afloat = vehicles.flatMap((vehicle) => sampleAt(vehicle, time_s) ?? []);
    let least = Infinity;
    afloat.forEach((a, i) => {
      for (const b of afloat.slice(0, i)) least = Math.min(least, Math.hypot(distance(a.position, b.position), a.depth_m - b.depth_m));
    });
    return [time_s, afloat.length > 1 ? least : null];
  });
}

/** The swath of the step that a vehicle was flying, or 0 if it only pinged. @param {Story} story @param {Vehicle} vehicle @param {number} time_s */
export function swathAt({ charts }, { name }, time_s) {
  const chart = (latest(charts, time_s) ?? charts.at(0))?.chart;
  const track = chart?.tracks.find(({ vehicle }) => vehicle === name);
  return track?.swath_m ?? (chart && track?.role === "diver" ? chart.swath_m : 0);
}

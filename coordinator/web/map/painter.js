// Draws one moment of a mission on a canvas.

import { roundStep } from "../dom.js";
import { paintColouring } from "./colouring.js";
import { RADIAN } from "./geodesy.js";

/** @import {LatLon, Place} from "./geodesy.js" */
/** @import {Viewport} from "./viewport.js" */

/**
 * @typedef {object} Chart The plan, as the coordinator gives it.
 * @property {string} name
 * @property {LatLon} origin
 * @property {Place[] | null} area
 * @property {Place[] | null} route
 * @property {Place[] | null} fence
 * @property {Place[][]} keep_out
 * @property {Place[][]} [shallows] The edge of the water that is too shallow to float in, as straight pieces.
 * @property {number} swath_m
 * @property {number} ship_clearance_m
 * @property {{vehicle: string, role: string, swath_m?: number, points: Place[]}[]} tracks
 * @property {{name: string, task: string, state: string, points: Place[], more?: Place[][], gaps?: {outline: Place[]}[]}[]} [steps] Absent from the first release's logs.
 *
 * @typedef {{points: Place[], width_m: number}} Swath The middle of a strip of seabed that has been seen.
 *
 * @typedef {object} Mark A vehicle. Colours are the names of the theme's variables.
 * @property {string} name
 * @property {string} colour
 * @property {Place} position
 * @property {number | null} heading_deg
 * @property {number} depth_m
 * @property {{centre: Place, radius_m: number}} doubt
 * @property {string} [note]
 * @property {Place | null} [slot]
 * @property {Place | null} [goal]
 * @property {Place | null} [reported] Where it last said that it was.
 * @property {boolean} [lost]
 * @property {boolean} [selected]
 *
 * @typedef {{id: string, name: string | null, position: Place, velocity_mps: Place, berth_m: number}} Vessel Other traffic.
 *
 * @typedef {object} Pin Where a picture was taken, or a contact found.
 * @property {"picture" | "contact"} kind
 * @property {number} number
 * @property {string} label
 * @property {Place} position
 * @property {number} [radius_m] Of its 95% circle.
 * @property {boolean} [selected]
 *
 * @typedef {object} Scene
 * @property {import("./colouring.js").Colouring | null} [colouring]
 * @property {Pin[]} [pins]
 * @property {Vessel[]} [vessels]
 * @property {Chart} chart
 * @property {{position: Place, heading_deg: number | null} | null} ship
 * @property {Mark[]} marks
 * @property {{points: Place[], colour: string, dashed?: boolean}[]} trails
 * @property {Swath[]} swaths
 * @property {{points: Place[], closed: boolean} | null} [sketch]
 * @property {(painter: Painter, origin: LatLon) => void} [backdrop]
 *
 * @typedef {{stroke?: string, fill?: string, width?: number, dash?: number[], alpha?: number}} Ink
 */

/** Deeper than this, a vehicle is drawn hollow. */
export const SUBMERGED_M = 0.5;
/** With more vehicles, lines are hairlines and labels few: easier to read, and several times quicker to draw. */
export const CROWD = 16;
const DART = [[0, -11], [7, 8], [0, 4], [-7, 8]];
const HULL = [[0, -15], [7, -5], [7, 12], [-7, 12], [-7, -5]];
const PIN_OUTLINES = { picture: [[-7, -5], [7, -5], [7, 5], [-7, 5]], contact: [[0, -8], [2, -2], [8, 0], [2, 2], [0, 8], [-2, 2], [-8, 0], [-2, -2]] };
const VECTOR_S = 180;
const LABEL_HEIGHT_PX = 16;
/** Where a label may begin, to the right or the left, in order of preference. */
const LABEL_OFFSETS_PX = [[15, 0], [26, -18], [26, 18], [48, 0], [48, -36], [48, 36]].flatMap(([dx, dy]) => [[dx, dy], [-dx, dy]]);

/** A chart of the first release has one piece of work, and no list of steps. @param {Chart} chart @returns {NonNullable<Chart["steps"]>} */
export function stepsOf({ steps, area, route }) {
  return steps ?? [{ name: "", task: area ? "survey" : "route", state: "running", points: area ?? route ?? [] }];
}

export class Painter {
  /** @type {Map<string, string>} */
  #colours = new Map();
  /** The boxes that labels and symbols have taken. @type {number[][]} */
  #taken = [];

  /** @param {CanvasRenderingContext2D} context @param {Viewport} viewport */
  constructor(context, viewport) {
    this.context = context;
    this.viewport = viewport;
  }

  /** @param {Scene} scene */
  paint({ chart, ship, vessels, marks, trails, swaths, colouring, pins = [], sketch, backdrop }) {
    Object.assign(this.context, { lineJoin: "round", font: "600 13px system-ui, sans-serif", textBaseline: "middle" });
    backdrop?.(this, chart.origin);
    for (const width_m of new Set(swaths.map((swath) => swath.width_m))) {
      const lines = swaths.filter((swath) => swath.width_m === width_m).map((swath) => swath.points);
      this.lines(lines, { stroke: "covered", width: width_m * this.viewport.scale, alpha: 0.8 });
    }
    this.#grid();
    this.#plan(chart);
    const crowded = marks.length > CROWD;
    for (const { points, colour, dashed } of trails) {
      const thin = { stroke: colour, alpha: dashed ? 0.2 : 0.55 };
      this.lines([points], crowded ? thin : dashed ? { stroke: colour, dash: [2, 3] } : { stroke: colour, width: 1.6, alpha: 0.85 });
    }
    if (colouring) paintColouring(this.context, this.viewport, colouring, (name) => this.#colour(name));
    pins.forEach((pin) => this.#pin(pin));
    if (ship) {
      this.circle(ship.position, chart.ship_clearance_m * this.viewport.scale, { stroke: "faint", dash: [2, 4] });
      this.#symbol(HULL, ship.position, ship.heading_deg ?? 0, { fill: "ink", stroke: "page" });
    }
    vessels?.forEach((vessel) => this.#vessel(vessel));
    marks.forEach((mark) => this.#surroundings(mark));
    marks.forEach((mark) => this.#vehicle(mark));
    // Where labels would overlap, the ones that matter most are placed first.
    const urgency = (/** @type {Mark} */ mark) => Number(Boolean(mark.selected || mark.lost));
    for (const mark of [...marks].sort((a, b) => urgency(b) - urgency(a))) {
      this.#label([mark.name, mark.note].filter(Boolean).join(" · "), mark.position, mark.colour, urgency(mark) > 0, crowded);
    }
    if (ship) this.#label("ship", ship.position, "ink", false);
    pins.forEach(({ label, position, selected }) => this.#label(label, position, "ink", Boolean(selected), pins.length > CROWD));
    if (sketch) {
      this.lines([sketch.points], { stroke: "accent", width: 3, fill: sketch.closed ? "accent" : undefined }, sketch.closed);
      sketch.points.forEach((point) => this.circle(point, 6, { stroke: "accent", width: 3 }));
    }
    this.#scaleAndNorth();
  }

  /** A fill is a tint, so that what lies under it shows. @param {Place[][]} lines @param {Ink} ink */
  lines(lines, ink, closed = false) {
    this.context.beginPath();
    for (const line of lines) this.#trace(line.map((place) => this.viewport.toScreen(place)), closed);
    this.#ink(ink, ink.alpha ?? 0.1);
  }

  /** @param {Place} centre @param {number} radius_px @param {Ink} ink */
  circle(centre, radius_px, ink) {
    this.context.beginPath();
    this.context.arc(...this.viewport.toScreen(centre), radius_px, 0, 2 * Math.PI);
    this.#ink(ink, ink.alpha ?? 0.13);
  }

  /** @param {string} text @param {number} x @param {number} y @param {string} colour */
  text(text, x, y, colour) {
    Object.assign(this.context, { strokeStyle: this.#colour("sea"), lineWidth: 3.5, fillStyle: this.#colour(colour) });
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }

  /** @param {string} name */
  #colour(name) {
    const colour = this.#colours.get(name) ?? getComputedStyle(this.context.canvas).getPropertyValue(`--${name}`);
    this.#colours.set(name, colour);
    return colour;
  }

  /** @param {number[][]} pixels @param {boolean} closed */
  #trace(pixels, closed) {
    pixels.forEach(([x, y], i) => (i ? this.context.lineTo(x, y) : this.context.moveTo(x, y)));
    if (closed) this.context.closePath();
  }

  /** @param {Ink} ink @param {number} fillAlpha */
  #ink({ stroke, fill, width = 1, dash = [], alpha = 1 }, fillAlpha = 1) {
    const context = this.context;
    context.save();
    if (fill) Object.assign(context, { fillStyle: this.#colour(fill), globalAlpha: fillAlpha }).fill("evenodd");
    context.setLineDash(dash);
    if (stroke) Object.assign(context, { strokeStyle: this.#colour(stroke), lineWidth: width, globalAlpha: alpha }).stroke();
    context.restore();
  }

  /** The side of a grid square, which is also the length of the scale bar. */
  get #step_m() {
    return roundStep(160 / this.viewport.scale);
  }

  #grid() {
    const { width, height } = this.viewport;
    const [[north, west], [south, east]] = [this.viewport.toPlace(0, 0), this.viewport.toPlace(width, height)];
    const step = this.#step_m;
    /** @type {Place[][]} */
    const lines = [];
    for (let at = Math.ceil(south / step) * step; at < north; at += step) lines.push([[at, west], [at, east]]);
    for (let at = Math.ceil(west / step) * step; at < east; at += step) lines.push([[south, at], [north, at]]);
    this.lines(lines, { stroke: "grid", alpha: 0.8 });
  }

  /** @param {Chart} chart */
  #plan(chart) {
    const [{ fence, keep_out, tracks }, steps] = [chart, stepsOf(chart)];
    for (const { name, task, state, points, more = [], gaps = [] } of steps.filter(({ points }) => points.length)) {
      const [isArea, stroke] = [task === "survey", { unfinished: "warn", skipped: "faint" }[state] ?? "ink"];
      this.lines(gaps.map((gap) => gap.outline), { stroke: "warn", fill: "warn", alpha: 0.55 }, true);
      this.lines([points, ...more], { stroke, width: 2, alpha: isArea ? 1 : 0.6, dash: state === "skipped" ? [3, 4] : [] }, isArea);
      if (!isArea) points.forEach((point) => this.circle(point, 4, { stroke, width: 2 }));
      if (steps.length > 1) this.#label(name, points[0], stroke, false);
    }
    this.lines(chart.shallows ?? [], { stroke: "bad", alpha: 0.7 });
    if (fence) this.lines([fence], { stroke: "bad", width: 2, dash: [10, 5] }, true);
    keep_out.forEach((outline) => this.lines([outline], { stroke: "bad", fill: "bad", width: 2 }, true));
    this.lines(tracks.map((track) => track.points), tracks.length > CROWD ? { stroke: "plan", alpha: 0.25 } : { stroke: "plan", dash: [7, 5], alpha: 0.9 });
  }

  /** With the water that the fleet leaves to it, and its next three minutes. @param {Vessel} vessel */
  #vessel({ id, name, position, velocity_mps: [north, east], berth_m }) {
    this.circle(position, berth_m * this.viewport.scale, { stroke: "warn", dash: [4, 4] });
    this.lines([[position, [position[0] + north * VECTOR_S, position[1] + east * VECTOR_S]]], { stroke: "warn", width: 2 });
    this.#symbol(HULL, position, Math.atan2(east, north) / RADIAN, { fill: "warn", stroke: "page" });
    this.#label(name ?? id, position, "warn", false);
  }

  /** @param {Pin} pin */
  #pin({ kind, position, radius_m, selected }) {
    if (radius_m) this.circle(position, radius_m * this.viewport.scale, { stroke: "ink", dash: [2, 3] });
    if (selected) this.circle(position, 14, { stroke: "accent", width: 3 });
    this.#symbol(PIN_OUTLINES[kind], position, 0, { fill: "page", stroke: "ink", width: 2 });
    if (kind === "picture") this.circle(position, 1.5, { stroke: "ink", width: 2 });
  }

  /** @param {Mark} mark */
  #surroundings({ colour, position, doubt, slot, goal, reported, lost }) {
    const ring = { stroke: colour, fill: colour, width: lost ? 2 : 1, dash: lost ? [6, 4] : [] };
    this.circle(doubt.centre, doubt.radius_m * this.viewport.scale, ring);
    if (slot) this.#symbol([[0, -5], [5, 0], [0, 5], [-5, 0]], slot, 0, { stroke: colour, width: 1.5 }, false);
    for (const other of [goal, reported].flatMap((place) => (place ? [place] : []))) {
      this.lines([[position, other]], { stroke: colour, width: 1.5, dash: [2, 3] });
      this.circle(other, other === goal ? 7 : 2, { stroke: colour, width: 2 });
    }
  }

  /** @param {Mark} mark */
  #vehicle({ colour, position, heading_deg, depth_m, selected }) {
    if (selected) this.circle(position, 17, { stroke: "ink", width: 2.5 });
    const ink = depth_m > SUBMERGED_M ? { fill: "page", stroke: colour, width: 2.5 } : { fill: colour, stroke: "page" };
    this.#symbol(DART, position, heading_deg ?? 0, ink);
  }

  /** @param {number[][]} outline @param {Place} place @param {number} heading_deg @param {Ink} ink */
  #symbol(outline, place, heading_deg, ink, solid = true) {
    const [x, y] = this.viewport.toScreen(place);
    const [sin, cos] = [Math.sin(heading_deg * RADIAN), Math.cos(heading_deg * RADIAN)];
    this.context.beginPath();
    this.#trace(outline.map(([dx, dy]) => [x + dx * cos - dy * sin, y + dx * sin + dy * cos]), true);
    this.#ink(ink);
    if (solid) this.#taken.push([x - 8, y - 8, 16, 16]);
  }

  /**
   * At the nearest place that is free, with a line to it if that is not alongside.
   * @param {string} text @param {Place} place @param {string} colour @param {boolean} must
   */
  #label(text, place, colour, must, alongside = false) {
    const [x, y] = this.viewport.toScreen(place);
    const [w, h] = [this.context.measureText(text).width, LABEL_HEIGHT_PX];
    const spots = LABEL_OFFSETS_PX.map(([dx, dy]) => ({ dx, dy, left: x + dx - (dx < 0 ? w : 0), top: y + dy - h / 2 }));
    const isFree = (/** @type {{left: number, top: number}} */ { left, top }) =>
      left > 0 &&
      left + w < this.viewport.width &&
      this.#taken.every(([l, t, width, height]) => left > l + width || l > left + w || top > t + height || t > top + h);
    const spot = spots.slice(0, alongside && !must ? 2 : undefined).find(isFree) ?? (must ? spots[0] : null);
    if (!spot) return;
    if (spots.indexOf(spot) > 1) this.lines([[place, this.viewport.toPlace(x + 0.9 * spot.dx, y + spot.dy)]], { stroke: "faint" });
    this.#taken.push([spot.left, spot.top, w, h]);
    this.text(text, spot.left, y + spot.dy, colour);
  }

  #scaleAndNorth() {
    const { width, height, scale } = this.viewport;
    const [step, y] = [this.#step_m, height - 14];
    const end = 12 + step * scale;
    this.context.beginPath();
    this.#trace([[12, y - 7], [12, y], [end, y], [end, y - 7]], false);
    this.#ink({ stroke: "ink", width: 2 });
    this.text(step < 1000 ? `${step} m` : `${step / 1000} km`, 18, y - 11, "ink");
    this.context.beginPath();
    this.#trace(DART.map(([dx, dy]) => [width - 30 + dx, 24 + dy]), true);
    this.#ink({ fill: "ink" });
    this.text("N", width - 35, 44, "ink");
  }
}

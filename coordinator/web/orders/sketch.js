// An area, a route or a point, tapped on the map or read from a file, and seen there before it is sent.

import { call } from "../api.js";
import { element } from "../dom.js";
import { distance } from "../map/geodesy.js";
import { store } from "../store.js";
import { notify, order } from "./send.js";

/** @import {Place} from "../map/geodesy.js" */
/** @import {SeaMap} from "../map/map.js" */

const KINDS = {
  area: { least: 3, hint: "Tap the corners of the new area." },
  route: { least: 2, hint: "Tap the points of the new route." },
  keep_out: { least: 3, hint: "Tap the corners of the water to keep out of. It cannot be opened again." },
  vessel: { least: 1, hint: "Tap where the vessel is now, or type the place." },
  at: { least: 1, hint: "Tap the point to inspect, or type the place." },
  go_to: { least: 1, hint: "Tap where it is to go, or type the place." },
};

export class Sketch {
  /** @type {keyof KINDS | null} */
  #kind = null;
  #target = "all";
  /** The other keys of the step that is being added, or of the vessel that is being marked. @type {Record<string, unknown> | null} */
  #step = null;
  /** @type {Place[]} */
  #points = [];
  /** What the last file held, if more than one. @type {Place[][]} */
  #choices = [];
  /** What else it held. @type {{keep_outs: Place[][], route_depths_m: number[][]}} */
  #found = { keep_outs: [], route_depths_m: [] };
  #hint = element("p");
  #heading = element("input", { type: "number", step: "any", placeholder: "Line heading°, or best", ariaLabel: "Line heading, degrees" });
  #typed = element("input", { placeholder: "latitude, longitude", ariaLabel: "Latitude and longitude", oninput: () => this.#set([]) });
  #keepDepth = element("button", { ariaPressed: "false", onclick: () => (this.#keepDepth.ariaPressed = String(this.#keepDepth.ariaPressed !== "true")) }, "Keep depth");
  #picker = element("input", { type: "file", hidden: true, onchange: () => this.#load() });
  #file = element("button", { onclick: () => this.#picker.click() }, "From a file…");
  #next = element("button", { onclick: () => this.#showNext() }, "Next in the file");
  #undo = element("button", { onclick: () => this.#set(this.#points.slice(0, -1)) }, "Undo");
  #send = element("button", { className: "primary", onclick: () => this.#submit() }, "Send");

  /** @param {HTMLElement} host @param {SeaMap} map */
  constructor(host, map) {
    this.host = host;
    this.map = map;
    const cancel = element("button", { onclick: () => this.open(null, "all") }, "Cancel");
    host.append(this.#hint, this.#picker, this.#file, this.#next, this.#heading, this.#typed, this.#keepDepth, this.#undo, cancel, this.#send);
  }

  get isOpen() {
    return this.#kind !== null;
  }

  get #isPoint() {
    return this.#kind === "go_to" || this.#kind === "at" || this.#kind === "vessel";
  }

  get #isOutline() {
    return this.#kind === "area" || this.#kind === "keep_out";
  }

  get figure() {
    return this.#kind && { points: this.#points, closed: this.#isOutline };
  }

  /** @param {keyof KINDS | null} kind `null` closes it. @param {string} target @param {Record<string, unknown> | null} step */
  open(kind, target, step = null) {
    [this.#kind, this.#target, this.#step, this.#choices, this.#typed.value] = [kind, target, step, [], ""];
    this.#keepDepth.ariaPressed = "false";
    this.#found = { keep_outs: [], route_depths_m: [] };
    this.host.hidden = !kind;
    this.#set([]);
  }

  /** @param {Place} place */
  add(place) {
    this.map.freeze();
    this.#typed.value = "";
    const point = /** @type {Place} */ (place.map((metres) => Math.round(metres * 10) / 10));
    this.#set(this.#isPoint ? [point] : [...this.#points, point]);
  }

  /** @param {Place[]} points */
  #set(points) {
    const kind = this.#kind;
    this.#points = points;
    store.onChange();
    if (!kind) return;
    const length_m = points.reduce((sum, point, i) => sum + distance(points.at(i - 1) ?? point, point) * Number(i > 0 || this.#isOutline), 0);
    const size = points.length > 1 ? ` ${points.length} points, ${length_m.toFixed(0)} m${this.#isOutline ? " round" : ""}.` : "";
    const closed = this.#found.keep_outs.length ? ` The file's ${this.#found.keep_outs.length} keep-outs go with it.` : "";
    this.#hint.textContent = `${this.#target === "all" ? "" : `${this.#target}: `}${KINDS[kind].hint}${this.#isPoint || this.#step || kind === "keep_out" ? "" : " It replaces the present work."}${size}${closed}`;
    this.#heading.hidden = kind !== "area";
    this.#typed.hidden = !this.#isPoint;
    this.#keepDepth.hidden = kind !== "go_to";
    this.#file.hidden = this.#undo.hidden = this.#isPoint;
    this.#next.hidden = this.#choices.length < 2;
    this.#undo.disabled = !points.length;
    this.#send.disabled = points.length < KINDS[kind].least && !this.#typed.value;
  }

  #showNext() {
    this.#set(this.#choices[(this.#choices.indexOf(this.#points) + 1) % this.#choices.length]);
    this.map.fit();
  }

  async #load() {
    const [file, kind] = [this.#picker.files?.[0], this.#kind];
    if (!file) return;
    try {
      const found = await (await call(`outlines?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file })).json();
      if (kind !== this.#kind) return;
      this.#choices = kind === "route" ? found.routes : found.areas;
      this.#found = found;
      if (kind === "keep_out") {
        // All of a file's outlines are closed at once.
        this.#found.keep_outs = [...found.keep_outs, ...found.areas.filter(() => !found.keep_outs.length || !found.routes.length)];
        this.#choices = this.#found.keep_outs;
      }
      if (!this.#choices.length) throw new Error(`${file.name}: there is no ${kind} in it.`);
      if (this.#step && found.route_depths_m.flat().length) found.warnings.unshift("An added step does not use the route's own depths.");
      if (found.warnings.length) notify(`${file.name}: ${found.warnings.slice(0, 3).join(" ")}`, "warn");
      this.#showNext();
    } catch (error) {
      notify(/** @type {Error} */ (error).message, "bad");
    } finally {
      this.#picker.value = "";
    }
  }

  async #submit() {
    const [kind, points, target] = [this.#kind, this.#points, this.#target];
    if (!kind) return;
    const line_heading_deg = kind === "area" && this.#heading.value ? this.#heading.valueAsNumber : undefined;
    const [point, keep_depth] = [points[0] ?? this.#typed.value, this.#keepDepth.ariaPressed === "true"];
    const { keep_outs, route_depths_m } = this.#found;
    const depths_m = kind === "route" ? route_depths_m[this.#choices.indexOf(points)] : undefined;
    const command = (() => {
      if (kind === "vessel") return { command: kind, ...this.#step, point };
      if (this.#step) return { command: "add_step", step: { ...this.#step, [kind]: this.#isPoint ? point : points, line_heading_deg }, keep_outs };
      return { command: kind, ...(this.#isPoint ? { point, keep_depth } : { points, line_heading_deg, depths_m, keep_outs }) };
    })();
    this.#send.disabled = true;
    if (await order({ ...command, target })) this.open(null, "all");
    else this.#set(points);
  }
}

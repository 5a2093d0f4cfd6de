// A map that is panned and zoomed by mouse, fingers or keys, and that keeps the mission in view until it is.

import { element } from "../dom.js";
import { describePlace, distance } from "./geodesy.js";
import { Painter, stepsOf } from "./painter.js";
import { Viewport } from "./viewport.js";

/** @import {Place} from "./geodesy.js" */
/** @import {Pin, Scene} from "./painter.js" */

/** A finger on a moving deck wanders this far in a tap. */
const TAP_SLACK_PX = 8;
const TAP_REACH_PX = 24;
const ZOOM_STEP = 1.6;
const KEY_PAN_PX = 80;

export class SeaMap {
  #viewport = new Viewport();
  #canvas = element("canvas", { tabIndex: 0, role: "img", ariaLabel: "Map of the mission" });
  #readout = element("div", { className: "map-place" });
  /** @type {Scene | null} */
  #scene = null;
  /** @type {Place[]} */
  #extent = [];
  /** @type {Map<number, [number, number]>} */
  #pointers = new Map();
  /** @type {[number, number] | null} */
  #hover = null;
  #dragged_px = 0;
  #fitting = true;
  #due = false;

  /**
   * @param {HTMLElement} host
   * @param {(place: Place, name?: string, pin?: Pin) => void} onTap Told where the map was tapped, and the nearest vehicle and picture there.
   */
  constructor(host, onTap) {
    this.onTap = onTap;
    /** @type {(text: string, title: string, onclick: () => void) => HTMLElement} */
    const button = (text, title, onclick) => element("button", { title, ariaLabel: title, onclick }, text);
    const buttons = element(
      "div",
      { className: "map-buttons" },
      button("+", "Zoom in", () => this.#move(() => this.#viewport.zoom(ZOOM_STEP))),
      button("−", "Zoom out", () => this.#move(() => this.#viewport.zoom(1 / ZOOM_STEP))),
      button("Fit", "Fit the mission", () => this.fit()),
    );
    host.prepend(this.#canvas, buttons, this.#readout);
    new ResizeObserver(() => this.redraw()).observe(host);
    this.#listen();
  }

  /** @param {Scene} scene @param {Place[]} extent What to keep in view, besides the plan. */
  show(scene, extent) {
    [this.#scene, this.#extent] = [scene, extent];
    this.redraw();
  }

  fit() {
    this.#fitting = true;
    this.redraw();
  }

  /** Stops the map from moving by itself. */
  freeze() {
    this.#fitting = false;
  }

  /** Brings a place into view, if it is not. @param {Place} place */
  reveal(place) {
    const [x, y] = this.#viewport.toScreen(place);
    if (x < 0 || y < 0 || x > this.#viewport.width || y > this.#viewport.height) {
      this.#move(() => (this.#viewport.centre = place));
    }
  }

  /** Whether a box that lies on the map hides a place, or comes within a finger of it. @param {HTMLElement} box @param {Place} place */
  isHiddenBy({ offsetLeft, offsetTop, offsetWidth, offsetHeight }, place) {
    const [x, y] = this.#viewport.toScreen(place);
    /** @type {(at: number, start: number, length: number) => boolean} */
    const isNear = (at, start, length) => at > start - TAP_REACH_PX && at < start + length + TAP_REACH_PX;
    return isNear(x, offsetLeft, offsetWidth) && isNear(y, offsetTop, offsetHeight);
  }

  redraw() {
    if (!this.#due) requestAnimationFrame(() => this.#draw());
    this.#due = true;
  }

  #draw() {
    this.#due = false;
    const [canvas, viewport, scene] = [this.#canvas, this.#viewport, this.#scene];
    const context = canvas.getContext("2d");
    if (!scene || !context || !canvas.clientWidth || !canvas.clientHeight) return;
    [viewport.width, viewport.height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [viewport.width * devicePixelRatio, viewport.height * devicePixelRatio];
    context.scale(devicePixelRatio, devicePixelRatio);
    const { tracks, origin } = scene.chart;
    if (this.#fitting) viewport.fit(this.#extent.concat(...[...stepsOf(scene.chart), ...tracks].map(({ points }) => points)));
    new Painter(context, viewport).paint(scene);
    this.#readout.textContent = describePlace(this.#hover ? viewport.toPlace(...this.#hover) : viewport.centre, origin);
  }

  /** @param {() => unknown} change */
  #move(change) {
    this.freeze();
    change();
    this.redraw();
  }

  #listen() {
    const canvas = this.#canvas;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#dragged_px = this.#pointers.size || event.button ? Infinity : 0;
      this.#pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    };
    canvas.onpointermove = (event) => this.#drag(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.onpointercancel = (event) => this.#pointers.delete(event.pointerId);
    canvas.onpointerup = (event) => {
      if (this.#pointers.delete(event.pointerId) && this.#dragged_px < TAP_SLACK_PX) this.#tap(event.offsetX, event.offsetY);
    };
    canvas.onwheel = (event) => {
      // On a page that scrolls, the wheel is the page's until the map has been clicked.
      if (document.documentElement.scrollHeight > innerHeight && document.activeElement !== canvas && !event.ctrlKey) return;
      event.preventDefault();
      const notches = event.deltaMode ? Math.sign(event.deltaY) : event.deltaY / 200;
      this.#move(() => this.#viewport.zoom(ZOOM_STEP ** -notches, event.offsetX, event.offsetY));
    };
    canvas.onkeydown = (event) => {
      const way = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
      if (!way) return;
      event.preventDefault();
      this.#move(() => this.#viewport.pan(way[0] * KEY_PAN_PX, way[1] * KEY_PAN_PX));
    };
  }

  /** One pointer pans; a second pinches. @param {number} id @param {[number, number]} to */
  #drag(id, to) {
    this.#hover = to;
    this.redraw();
    const from = this.#pointers.get(id);
    if (!from) return;
    const other = [...this.#pointers].find(([otherId]) => otherId !== id)?.[1];
    this.#pointers.set(id, to);
    this.#dragged_px += distance(from, to);
    if (this.#dragged_px < TAP_SLACK_PX) return;
    this.#move(() => {
      if (other) this.#viewport.zoom(distance(to, other) / Math.max(distance(from, other), 1), ...other);
      else this.#viewport.pan(to[0] - from[0], to[1] - from[1]);
    });
  }

  /** @param {number} x @param {number} y */
  #tap(x, y) {
    this.#hover = [x, y];
    const place = this.#viewport.toPlace(x, y);
    const pixelsTo = (/** @type {{position: Place}} */ { position }) => distance(position, place) * this.#viewport.scale;
    /** @type {<T extends {position: Place}>(things?: T[]) => T | undefined} */
    const nearest = (things = []) => things.filter((thing) => pixelsTo(thing) < TAP_REACH_PX).sort((a, b) => pixelsTo(a) - pixelsTo(b))[0];
    this.onTap(place, nearest(this.#scene?.marks)?.name, nearest(this.#scene?.pins?.filter(({ kind }) => kind === "picture")));
    this.redraw();
  }
}

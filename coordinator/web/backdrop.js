// Draws the user's own chart under the mission.

import { call } from "./api.js";
import { Tiles } from "./map/tiles.js";

/** @import {LatLon, Place} from "./map/geodesy.js" */
/** @import {Ink, Painter} from "./map/painter.js" */
/** @typedef {{kind: "land" | "water" | "line" | "mark", label: string | null, rings: Place[][]}} Shape */

/** @type {Record<string, Ink>} */
const INKS = {
  land: { fill: "land", stroke: "plan", alpha: 1 },
  water: { stroke: "plan", alpha: 0.5 },
  line: { stroke: "plan", alpha: 0.7 },
};
/** At most one label to a patch of the screen, however many soundings there are. */
const LABEL_CELL_PX = [110, 44];

/** @param {string} path */
async function loadTile(path) {
  const picture = await (await call(`tiles/${path}`)).blob();
  return picture.size ? createImageBitmap(picture) : null;
}

export class Backdrop {
  /** @type {(Shape & {low: number[], high: number[]})[]} */
  #shapes = [];
  /** @type {Tiles | null} */
  #tiles = null;

  /** @param {() => void} redraw */
  constructor(redraw) {
    this.redraw = redraw;
  }

  async load() {
    /** @type {{shapes: Shape[], tiles: {zooms: number[]} | null}} */
    const { shapes, tiles } = await (await call("backdrop")).json();
    this.#tiles = tiles && new Tiles(tiles.zooms, loadTile, this.redraw);
    /** @type {(shape: Shape, pick: (a: number, b: number) => number, from: number) => number[]} */
    const corner = ({ rings }, pick, from) => [0, 1].map((axis) => rings.flat().reduce((best, at) => pick(best, at[axis]), from));
    this.#shapes = shapes.map((shape) => ({ ...shape, low: corner(shape, Math.min, Infinity), high: corner(shape, Math.max, -Infinity) }));
    this.redraw();
  }

  /** @param {Painter} painter @param {LatLon} origin */
  paint(painter, origin) {
    this.#tiles?.paint(painter, origin);
    const { viewport } = painter;
    const [[north, west], [south, east]] = [viewport.toPlace(0, 0), viewport.toPlace(viewport.width, viewport.height)];
    const seen = this.#shapes.filter(({ low, high }) => low[0] < north && high[0] > south && low[1] < east && high[1] > west);
    for (const { kind, rings } of seen) if (kind !== "mark") painter.lines(rings, INKS[kind], kind !== "line");
    const taken = new Set();
    for (const { kind, label, rings: [points] } of seen) {
      const at = points[points.length >> 1];
      if (!at || (!label && kind !== "mark")) continue;
      const [x, y] = viewport.toScreen(at);
      const cell = `${Math.floor(x / LABEL_CELL_PX[0])} ${Math.floor(y / LABEL_CELL_PX[1])}`;
      if (kind === "mark") painter.circle(at, 2, { stroke: "plan", width: 2 });
      if (label && !taken.has(cell)) painter.text(label, x + 6, y, "plan");
      taken.add(cell);
    }
  }
}

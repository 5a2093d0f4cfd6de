// Lays a chart's Web Mercator tiles on the site's plane.

import { RADIAN, fromPlane, toPlane } from "./geodesy.js";

/** @import {LatLon} from "./geodesy.js" */
/** @import {Painter} from "./painter.js" */

const WORLD_M = 40075017;
const TILE_PX = 256;
/** Further out than this, the chart is too small to read and is left off. */
const MOST_SHOWN = 100;
const MOST_KEPT = 400;
/** Faded, so that the mission stands out, and more so at night. */
const OPACITY = { light: 0.75, dark: 0.3 };

export class Tiles {
  /** Null while it is awaited, or if there is none. @type {Map<string, ImageBitmap | null>} */
  #kept = new Map();

  /** @param {number[]} zooms @param {(path: string) => Promise<ImageBitmap | null>} load @param {() => void} redraw */
  constructor(zooms, load, redraw) {
    this.zooms = zooms;
    this.load = load;
    this.redraw = redraw;
  }

  /** @param {Painter} painter @param {LatLon} origin */
  paint({ context, viewport }, origin) {
    const wanted = Math.log2((WORLD_M * Math.cos(origin.lat * RADIAN) * viewport.scale) / TILE_PX);
    const zoom = this.zooms.find((level) => level > wanted - 0.5) ?? this.zooms[this.zooms.length - 1];
    const count = 2 ** zoom;
    const corners = [[0, 0], [1, 0], [0, 1], [1, 1]].map(([x, y]) => fromPlane(viewport.toPlace(x * viewport.width, y * viewport.height), origin));
    // Columns are counted on from the origin's, so that the date line is no edge.
    const columns = corners.map(({ lon }) => Math.floor((count * (origin.lon + ((lon - origin.lon + 540) % 360))) / 360));
    const rows = corners.map(({ lat }) => Math.floor((count * (1 - Math.asinh(Math.tan(lat * RADIAN)) / Math.PI)) / 2));
    const [west, east, north, south] = [Math.min(...columns), Math.max(...columns), Math.max(0, Math.min(...rows)), Math.max(...rows)];
    if (!((east - west + 1) * (south - north + 1) <= MOST_SHOWN)) return;

    /** @type {(column: number, row: number) => [number, number]} */
    const pixel = (column, row) => {
      const lat = Math.atan(Math.sinh(Math.PI * (1 - (2 * row) / count))) / RADIAN;
      return viewport.toScreen(toPlane({ lat, lon: (360 * column) / count - 180 }, origin));
    };
    for (let column = west; column <= east; column++) {
      for (let row = north; row <= south; row++) {
        const tile = this.#tile(`${zoom}/${(column + count) % count}/${row}`);
        if (!tile) continue;
        const [[x, y], right, below] = [pixel(column, row), pixel(column + 1, row), pixel(column, row + 1)];
        context.save();
        context.globalAlpha = document.documentElement.dataset.theme === "dark" ? OPACITY.dark : OPACITY.light;
        context.transform(right[0] - x, right[1] - y, below[0] - x, below[1] - y, x, y);
        context.drawImage(tile, 0, 0, 1, 1);
        context.restore();
      }
    }
  }

  /** @param {string} path */
  #tile(path) {
    const tile = this.#kept.get(path);
    this.#kept.delete(path);
    this.#kept.set(path, tile ?? null);
    const [stalest] = this.#kept.keys();
    if (this.#kept.size > MOST_KEPT) this.#kept.delete(stalest);
    if (tile === undefined) this.load(path).then((loaded) => this.#kept.set(path, loaded) && this.redraw(), () => {});
    return tile;
  }
}

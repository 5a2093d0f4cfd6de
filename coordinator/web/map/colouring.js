// Draws the tracks in the colours of a channel's values.

import { SHADES } from "./scale.js";

/** @import {Place} from "./geodesy.js" */
/** @import {ColourScale} from "./scale.js" */
/** @import {Viewport} from "./viewport.js" */

/**
 * @typedef {{time_s: number, position: Place, value: number}} Reading Its value is infinite if it was beyond the channel's range.
 * @typedef {{scale: ColourScale, stretches: Reading[][]}} Colouring A line joins the readings of each stretch.
 */

const BAND_PX = 6;
/** An edge about the band keeps the scale's dark end apart from a dark sea, and its light end from a light one. */
const EDGE_PX = 1;
/** Half the width of the triangle that marks a value off the scale. */
const TRIANGLE_PX = 5;
/** Triangles any closer would run together, and pass for a band. */
const TRIANGLE_SPACING_PX = 13;
/** Readings are not joined across a silence of more than so many usual intervals: nothing is known of the water between. */
const MAX_GAP_INTERVALS = 2.5;

/** Cuts one vehicle's readings, which are in order of time, at each long silence. @param {Reading[]} readings */
export function stretchesOf(readings) {
  const intervals_s = readings.slice(1).map(({ time_s }, i) => time_s - readings[i].time_s);
  const median_s = Float64Array.from(intervals_s).sort()[(intervals_s.length - 1) >> 1];
  /** @type {Reading[][]} */
  const stretches = [];
  readings.forEach((reading, i) => {
    if (i && intervals_s[i - 1] <= MAX_GAP_INTERVALS * median_s) stretches[stretches.length - 1].push(reading);
    else stretches.push([reading]);
  });
  return stretches;
}

/**
 * Each reading colours its track half way to the readings on either side. One off the scale is a triangle, with no band.
 * @param {CanvasRenderingContext2D} context
 * @param {Viewport} viewport
 * @param {Colouring} colouring
 * @param {(name: string) => string} themed Looks up one of the theme's colours.
 */
export function paintColouring(context, viewport, { scale, stretches }, themed) {
  const [bands, edge, triangles] = [SHADES.map(() => new Path2D()), new Path2D(), { above: new Path2D(), below: new Path2D() }];
  for (const stretch of stretches) {
    const pixels = stretch.map(({ position }) => viewport.toScreen(position));
    /** The stretch's last triangle. */
    let marked = { side: "", x: 0, y: 0 };
    pixels.forEach(([x, y], i) => {
      const shade = scale.shadeOf(stretch[i].value);
      if (typeof shade === "string") {
        if (marked.side === shade && Math.hypot(x - marked.x, y - marked.y) < TRIANGLE_SPACING_PX) return;
        marked = { side: shade, x, y };
        traceTriangle(triangles[shade], x, y, shade === "above" ? -TRIANGLE_PX : TRIANGLE_PX);
        return;
      }
      const [before, after] = [pixels[i - 1] ?? [x, y], pixels[i + 1] ?? [x, y]];
      for (const path of [edge, bands[shade]]) {
        path.moveTo((before[0] + x) / 2, (before[1] + y) / 2);
        // A line of no length is not drawn, and a lone reading must show as a dot.
        path.lineTo(x + 0.01, y);
        path.lineTo((after[0] + x) / 2, (after[1] + y) / 2);
      }
    });
  }
  context.save();
  Object.assign(context, { lineCap: "round", lineWidth: BAND_PX + 2 * EDGE_PX, strokeStyle: themed("faint") }).stroke(edge);
  bands.forEach((band, shade) => Object.assign(context, { lineWidth: BAND_PX, strokeStyle: SHADES[shade] }).stroke(band));
  for (const [side, path] of Object.entries(triangles)) {
    Object.assign(context, { lineWidth: 2, strokeStyle: themed("page"), fillStyle: themed(side) }).stroke(path);
    context.fill(path);
  }
  context.restore();
}

/** @param {Path2D} path @param {number} x @param {number} y @param {number} tip_px How far down the screen its tip is. */
function traceTriangle(path, x, y, tip_px) {
  path.moveTo(x, y + tip_px);
  path.lineTo(x + TRIANGLE_PX, y - tip_px);
  path.lineTo(x - TRIANGLE_PX, y - tip_px);
  path.closePath();
}

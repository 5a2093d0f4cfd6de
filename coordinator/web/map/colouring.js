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
  const runs = stretches.flatMap((stretch) => runsOf(stretch, scale, viewport));
  const bands = runs.flatMap(({ shade, line }) => (typeof shade === "number" ? [{ colour: SHADES[shade], path: pathOf(line) }] : []));
  context.save();
  Object.assign(context, { lineCap: "round", lineJoin: "bevel", lineWidth: BAND_PX + 2 * EDGE_PX, strokeStyle: themed("faint") });
  bands.forEach(({ path }) => context.stroke(path));
  context.lineWidth = BAND_PX;
  bands.forEach(({ colour, path }) => Object.assign(context, { strokeStyle: colour }).stroke(path));
  Object.assign(context, { lineWidth: 2, strokeStyle: themed("page") });
  for (const { shade, line } of runs) {
    if (typeof shade === "number") continue;
    const tip_px = shade === "above" ? -TRIANGLE_PX : TRIANGLE_PX;
    context.fillStyle = themed(shade);
    for (const [x, y] of spaced(line.slice(1, -1), TRIANGLE_SPACING_PX)) {
      const triangle = pathOf([[x, y + tip_px], [x + TRIANGLE_PX, y - tip_px], [x - TRIANGLE_PX, y - tip_px], [x, y + tip_px]]);
      context.stroke(triangle);
      context.fill(triangle);
    }
  }
  context.restore();
}

/**
 * Groups the neighbouring readings of one shade, since a canvas draws one line much faster than its pieces.
 * A run's line is its readings' pixels, between the two points where it meets the runs on either side.
 * @param {Reading[]} stretch @param {ColourScale} scale @param {Viewport} viewport
 */
function runsOf(stretch, scale, viewport) {
  /** @type {{shade: ReturnType<ColourScale["shadeOf"]>, line: number[][]}[]} */
  const runs = [];
  for (const { position, value } of stretch) {
    const [[x, y], run] = [viewport.toScreen(position), runs.at(-1)];
    const shade = scale.shadeOf(value);
    if (run?.shade === shade) {
      run.line.push([x, y]);
      continue;
    }
    // A line of no length is not drawn, and a lone reading must show as a dot.
    const [lastX, lastY] = run?.line.at(-1) ?? [x - 0.1, y];
    const border = [(lastX + x) / 2, (lastY + y) / 2];
    run?.line.push(border);
    runs.push({ shade, line: [border, [x, y]] });
  }
  const lastLine = runs.at(-1)?.line;
  lastLine?.push(lastLine[lastLine.length - 1]);
  const isInView = (/** @type {number[][]} */ line) =>
    [viewport.width, viewport.height].every((size, axis) => line.some((at) => at[axis] > -BAND_PX) && line.some((at) => at[axis] < size + BAND_PX));
  return runs.filter(({ line }) => isInView(line));
}

/** Drops each pixel that is too near the last one kept. @param {number[][]} pixels @param {number} spacing_px */
function spaced(pixels, spacing_px) {
  const kept = pixels.slice(0, 1);
  for (const [x, y] of pixels) {
    const [lastX, lastY] = kept[kept.length - 1];
    if (Math.hypot(x - lastX, y - lastY) >= spacing_px) kept.push([x, y]);
  }
  return kept;
}

/** @param {number[][]} pixels */
function pathOf(pixels) {
  const path = new Path2D();
  pixels.forEach(([x, y]) => path.lineTo(x, y));
  return path;
}

// Draws curves and phases against the mission's time, with a cursor that follows the slider.

import { clock, element, roundStep } from "../../../../coordinator/web/dom.js";

/** @import {Curve, Story, Vehicle} from "./story.js" */
/** @typedef {{curve: Curve, colour: string, dashed?: boolean}} Trace */

const GUTTER_PX = { left: 52, right: 12, top: 8, bottom: 22 };
const PLOT_HEIGHT_PX = 170;
const LEAST_WIDTH_PX = 240;
const TIME_STEPS_S = [10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600, 43200, 86400];
/** @type {Record<string, string>} */
const PHASE_COLOURS = {
  launch: "series-7", transit: "series-1", station: "plan", dive: "series-6", survey: "good", hold: "warn",
  ascent: "series-5", return: "series-2", queue: "rule", approach: "series-4", drift: "ink", dead: "bad", lost: "bad",
};

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...(Node | string)} children */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

export class Plots {
  /** @type {((time_s: number) => void)[]} */
  #cursors = [];

  /** @param {Story} story @param {(time_s: number) => void} seek */
  constructor(story, seek) {
    this.story = story;
    this.seek = seek;
  }

  /** @param {number} time_s */
  point(time_s) {
    this.#cursors.forEach((move) => move(time_s));
  }

  /** @param {HTMLElement} host @param {Trace[]} traces @param {string} unit @param {boolean} downward */
  curves(host, traces, unit, downward = false) {
    const greatest = traces.flatMap(({ curve }) => curve).reduce((most, [, value]) => Math.max(most, value ?? 0), 0.1);
    const step = roundStep(greatest / 2.5);
    const steps = Math.ceil(greatest / step);
    const y = (/** @type {number} */ value) => {
      const share = value / (steps * step);
      return GUTTER_PX.top + PLOT_HEIGHT_PX * (downward ? share : 1 - share);
    };
    this.#frame(host, PLOT_HEIGHT_PX, (x) => [
      ...Array.from({ length: steps + 1 }, (_, i) => Number((i * step).toPrecision(3))).flatMap((value) => [
        shape("path", { d: `M${x(0)} ${y(value)}H${x(this.story.end_s)}`, stroke: "var(--rule)" }),
        shape("text", { x: x(0) - 5, y: y(value) + 4, "text-anchor": "end" }, `${value}${unit}`),
      ]),
      ...traces.map(({ curve, colour, dashed }) => {
        const moves = curve.map(([time_s, value], i) =>
          value === null ? "" : `${(curve[i - 1]?.[1] ?? null) === null ? "M" : "L"}${x(time_s).toFixed(1)} ${y(value).toFixed(1)}`,
        );
        const ink = { fill: "none", stroke: `var(--${colour})`, "stroke-width": 1.2, "stroke-dasharray": dashed ? "4 3" : "none" };
        return shape("path", { d: moves.join(""), ...ink });
      }),
    ]);
  }

  /** A bar for each vehicle, under a row of marks for faults, alarms and orders. @param {HTMLElement} host @param {Vehicle[]} vehicles */
  phases(host, vehicles) {
    const row = vehicles.length > 16 ? 13 : 22;
    const colour = (/** @type {string} */ phase) => `var(--${PHASE_COLOURS[phase] ?? "accent"})`;
    const marked = this.story.events.filter(({ kind }) => ["fault", "alarm", "command"].includes(kind));
    /** @type {Set<string>} */
    const seen = new Set();
    this.#frame(host, row * vehicles.length + 12, (x) => [
      ...marked.map(({ time_s, kind, text }) => {
        const fill = kind === "command" ? "var(--ink)" : "var(--bad)";
        return shape("path", { d: `M${x(time_s)} 18l-6 -12h12z`, fill }, shape("title", {}, `${clock(time_s)} ${text}`));
      }),
      ...vehicles.flatMap(({ name, spells }, i) => {
        const y = GUTTER_PX.top + 12 + i * row;
        const bars = spells.flatMap(({ time_s, phase, role }, j) => {
          if (phase === "recovered") return [];
          seen.add(phase);
          const width = x(spells[j + 1]?.time_s ?? this.story.end_s) - x(time_s);
          const title = shape("title", {}, `${name}, ${role || "no role"}: ${phase} from ${clock(time_s)}`);
          return shape("rect", { x: x(time_s), y, width, height: row - 3, fill: colour(phase) }, title);
        });
        const short = name.length > 7 ? `…${name.slice(-6)}` : name;
        return [shape("text", { x: x(0) - 5, y: y + row / 2 + 3, "text-anchor": "end" }, short), ...bars];
      }),
    ]);
    const key = (/** @type {string} */ phase) => element("span", {}, element("i", { style: `background: ${colour(phase)}` }), phase);
    host.append(element("div", { className: "legend" }, ...[...seen].map(key), element("span", {}, "▼ order"), element("span", { className: "bad" }, "▼ fault or alarm")));
  }

  /** @param {HTMLElement} host @param {number} inner_px @param {(x: (time_s: number) => number) => Element[]} draw */
  #frame(host, inner_px, draw) {
    const [width, end_s, floor] = [Math.max(host.clientWidth, LEAST_WIDTH_PX), this.story.end_s, GUTTER_PX.top + inner_px];
    const span = width - GUTTER_PX.left - GUTTER_PX.right;
    const x = (/** @type {number} */ time_s) => GUTTER_PX.left + (span * Math.min(time_s, end_s)) / end_s;
    const step = TIME_STEPS_S.find((seconds) => (seconds / end_s) * span > 70) ?? roundStep(end_s / 3);
    const ticks = Array.from({ length: Math.floor((0.98 * end_s) / step) + 1 }, (_, i) =>
      shape("text", { x: x(i * step), y: floor + 16, "text-anchor": "middle" }, clock(i * step)),
    );
    const cursor = shape("path", { class: "cursor" });
    const height = floor + GUTTER_PX.bottom;
    const picture = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img" }, ...ticks, ...draw(x), cursor);
    this.#cursors.push((time_s) => cursor.setAttribute("d", `M${x(time_s)} 0V${floor}`));
    const onclick = (/** @type {MouseEvent} */ event) =>
      this.seek(((event.clientX - picture.getBoundingClientRect().left - GUTTER_PX.left) / span) * end_s);
    host.replaceChildren(element("div", { className: "plot", onclick }, picture));
  }
}

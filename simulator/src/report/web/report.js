// Puts the report together, and plays the mission on the console's map.

import { byId, clock, element, offerThemes } from "../../../../coordinator/web/dom.js";
import { SeaMap } from "../../../../coordinator/web/map/map.js";
import { SUBMERGED_M } from "../../../../coordinator/web/map/painter.js";
import { ChannelLayer } from "./channels.js";
import { Plots } from "./plots.js";
import { countUntil, curveOf, latest, readStory, sampleAt, separation, slotErrors, swathAt, sweeps } from "./story.js";
import { showEvents, showFigures, showFleet, showStations } from "./tables.js";

/** @import {Mark} from "../../../../coordinator/web/map/painter.js" */
/** @import {Trace} from "./plots.js" */
/** @import {Curve, Sample, Tally, Vehicle} from "./story.js" */

const story = readStory(byId("story").textContent ?? "");
const slider = /** @type {HTMLInputElement} */ (byId("time"));
const seaMap = new SeaMap(byId("map"), (_, name) => chooseVehicle(name));
const strips = new Map(story.vehicles.map((vehicle) => [vehicle, sweeps(vehicle).map((samples) => ({ samples, width_m: swathAt(story, vehicle, samples[0].time_s) })).filter(({ width_m }) => width_m > 0)]));
const offSlot = slotErrors(story.vehicles);
const nearest = separation(story);
const everywhere = [...story.ship, ...story.vehicles.flatMap(({ samples }) => samples)].map(({ position }) => position);
const updateFleet = showFleet(story, chooseVehicle);
const layers = {
  planned: offerLayer("Planned (long dashes)"),
  flown: offerLayer(story.summary ? "True (solid)" : "Estimated (solid)"),
  estimated: story.summary && offerLayer("Estimated (dots)"),
  covered: offerLayer("Covered (green)"),
};
const channelLayer = new ChannelLayer(story, byId("colouring"), showMoment);
let plots = new Plots(story, seekTo);
/** @type {Vehicle | undefined} */
let chosen;
/** The animation frame that is awaited, while playing. */
let playing = 0;

/** @param {string} text */
function offerLayer(text) {
  /** @type {HTMLInputElement} */
  const box = element("input", { type: "checkbox", checked: true, onchange: () => showMoment() });
  byId("layers").append(element("label", {}, box, text));
  return box;
}

/** @param {string | undefined} name */
function chooseVehicle(name) {
  chosen = story.vehicles.find((vehicle) => vehicle.name === name && vehicle !== chosen);
  showPlots();
}

/** @param {number} time_s */
function seekTo(time_s) {
  slider.valueAsNumber = time_s;
  showMoment();
}

function showMoment() {
  const time_s = slider.valueAsNumber;
  byId("clock").textContent = clock(time_s);
  updateFleet(time_s, chosen);
  plots.point(time_s);
  const chart = (latest(story.charts, time_s) ?? story.charts.at(0))?.chart;
  if (!chart) return;
  const shown = chosen ? [chosen] : story.vehicles;
  const soFar = (/** @type {Sample[]} */ samples) => samples.slice(0, countUntil(samples, time_s));
  /** @type {(key: "position" | "estimate") => {points: Sample["position"][], colour: string, dashed: boolean}[]} */
  const trails = (key) =>
    shown.map(({ samples, colour }) => ({ points: soFar(samples).map((sample) => sample[key]), colour, dashed: key === "estimate" }));
  const ship = latest(story.ship, time_s) ?? story.ship.at(0);
  const swept = layers.covered.checked ? shown.flatMap((vehicle) => strips.get(vehicle) ?? []) : [];
  const scene = {
    chart: { ...chart, tracks: layers.planned.checked ? chart.tracks : [], keep_out: [...chart.keep_out, ...obstaclesAt(time_s)] },
    ship: ship ? { position: ship.position, heading_deg: null } : null,
    marks: story.vehicles.flatMap((vehicle) => markAt(vehicle, time_s)),
    trails: [...(layers.flown.checked ? trails("position") : []), ...(layers.estimated?.checked ? trails("estimate") : [])],
    swaths: swept.map(({ samples, width_m }) => ({ points: soFar(samples).map(({ position }) => position), width_m })),
    colouring: channelLayer.colouringAt(shown, time_s),
  };
  seaMap.show(scene, everywhere);
}

/** Their true outlines, each half a circle round either end. @param {number} time_s @returns {Sample["position"][][]} */
function obstaclesAt(time_s) {
  return story.obstacles.map(({ ends, radius_m, velocity }) =>
    ends.flatMap(([north, east], i) => {
      const outward = Math.atan2(east - ends[1 - i][1], north - ends[1 - i][0]);
      return [-2, -1, 0, 1, 2].map((eighths) => {
        const angle = outward + (eighths * Math.PI) / 4;
        const [at_north, at_east] = [north + velocity[0] * time_s, east + velocity[1] * time_s];
        return /** @type {Sample["position"]} */ ([at_north + radius_m * Math.cos(angle), at_east + radius_m * Math.sin(angle)]);
      });
    }),
  );
}

/** @param {Vehicle} vehicle @param {number} time_s @returns {Mark[]} */
function markAt(vehicle, time_s) {
  const sample = sampleAt(vehicle, time_s);
  if (!sample) return [];
  const { position, heading_deg, depth_m, estimate, radius95_m } = sample;
  const phase = latest(vehicle.spells, time_s)?.phase;
  const state = phase === "dead" || phase === "lost" ? phase : depth_m > SUBMERGED_M ? `${depth_m.toFixed(0)} m` : "";
  const note = [state, vehicle === chosen && channelLayer.noteAt(vehicle, time_s)].filter(Boolean).join(" · ");
  const doubt = { centre: estimate, radius_m: radius95_m };
  return [{ name: vehicle.name, colour: vehicle.colour, position, heading_deg, depth_m, doubt, note, selected: vehicle === chosen }];
}

function showPlots() {
  const shown = chosen ? [chosen] : story.vehicles;
  /** A dead vehicle's last belief says nothing of its navigation. @type {(key: "error_m" | "radius95_m", dashed: boolean) => Trace[]} */
  const submerged = (key, dashed) =>
    shown.map((vehicle) => {
      const counts = (/** @type {Sample} */ { depth_m, time_s }) => depth_m > SUBMERGED_M && latest(vehicle.spells, time_s)?.phase !== "dead";
      return { colour: vehicle.colour, dashed, curve: curveOf(vehicle, (sample) => (counts(sample) ? sample[key] : null)) };
    });
  /** @type {(key: "depth_m" | "battery_pct") => Trace[]} */
  const each = (key) => shown.map((vehicle) => ({ colour: vehicle.colour, curve: curveOf(vehicle, (sample) => sample[key]) }));
  const { bins, bin_s } = story.traffic;
  /** @type {(value: (bin: Tally) => number | null) => Curve} */
  const binned = (value) => bins.flatMap((bin, i) => /** @type {Curve} */ ([[i * bin_s, value(bin)], [(i + 1) * bin_s, value(bin)]]));
  /** @type {Trace} */
  const limit = { colour: "bad", dashed: true, curve: [[0, story.min_separation_m], [story.end_s, story.min_separation_m]] };
  const busy = { colour: "accent", curve: binned(({ airtime_s }) => (100 * airtime_s) / bin_s) };
  const lost = { colour: "bad", curve: binned(({ heard, missed }) => (heard + missed ? (100 * missed) / (heard + missed) : null)) };
  /** @type {[string, string, Trace[], string][]} */
  const wanted = [
    story.summary
      ? ["Navigation error", "Under water. Dashed: the 95% radius that the vehicle claims.", [...submerged("error_m", false), ...submerged("radius95_m", true)], " m"]
      : ["Navigation uncertainty", "Under water: the 95% radius that the vehicle claims.", submerged("radius95_m", false), " m"],
    ["Formation error", `From its slot beside the leader, on lines${story.summary ? "" : ", by their own estimates"}.`, shown.map((one) => ({ colour: one.colour, curve: offSlot.get(one) ?? [] })), " m"],
    ["Separation", "Between the nearest two, sampled. Dashed: the least allowed.", [{ colour: "accent", curve: nearest }, limit], " m"],
    ["Channel use", `Blue: time with a frame in the water.${story.summary ? " Red: receptions missed." : ""}`, story.summary ? [busy, lost] : [busy], "%"],
    ["Depth", "Below the surface.", each("depth_m"), " m"],
    ["Battery", "Charge left.", each("battery_pct"), "%"],
  ];
  const drawn = wanted.filter(([, , traces]) => traces.some(({ curve }) => curve.some(([, value]) => value !== null)));
  const hosts = drawn.map(() => element("div"));
  byId("plots").replaceChildren(
    ...drawn.map(([title, note], i) => element("section", {}, element("h2", {}, title), element("small", {}, note), hosts[i])),
  );
  plots = new Plots(story, seekTo);
  plots.phases(byId("phases"), shown);
  drawn.forEach(([title, , traces, unit], i) => plots.curves(hosts[i], traces, unit, title === "Depth"));
  showMoment();
}

/** @param {boolean} on */
function play(on) {
  cancelAnimationFrame(playing);
  playing = 0;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  const isOver = () => slider.valueAsNumber > story.end_s - 0.01;
  if (isOver()) seekTo(0);
  let last_ms = performance.now();
  const step = () => {
    const [now_ms, rate] = [performance.now(), Number(/** @type {HTMLSelectElement} */ (byId("rate")).value)];
    seekTo(slider.valueAsNumber + ((now_ms - last_ms) / 1000) * rate);
    last_ms = now_ms;
    if (isOver()) play(false);
    else playing = requestAnimationFrame(step);
  };
  playing = requestAnimationFrame(step);
}

const routineBox = /** @type {HTMLInputElement} */ (byId("routine"));
routineBox.onchange = () => showEvents(story, routineBox.checked, seekTo);
slider.max = String(story.end_s);
slider.valueAsNumber = story.end_s;
slider.oninput = showMoment;
byId("play").onclick = () => play(!playing);
addEventListener("resize", showPlots);
offerThemes(byId("theme"), () => seaMap.redraw());
showFigures(story);
showEvents(story, routineBox.checked, seekTo);
showStations(story);
showPlots();

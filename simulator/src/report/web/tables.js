// The report's words and numbers: the verdict, the figures, the fleet, the events and the channel.

import { UNIX_TIME_S, byId, clock, element } from "../../../../coordinator/web/dom.js";
import { latest, sampleAt } from "./story.js";

/** @import {Story, Vehicle} from "./story.js" */

/** @param {number | null | undefined} value @param {number} digits @param {string} unit */
function quantity(value, digits, unit) {
  return typeof value === "number" && Number.isFinite(value) ? `${value.toFixed(digits)}${unit}` : "";
}

/** @param {number | null} share */
function percent(share) {
  return quantity(share === null ? null : 100 * share, 1, "%");
}

/** @param {"th" | "td"} tag @param {string[]} texts @param {number} words So many columns are words; the rest are numbers. */
function tableRow(tag, texts, words) {
  return element("tr", {}, ...texts.map((text, i) => element(tag, { className: i < words ? "" : "number" }, text)));
}

/** @param {string} id @param {string[]} headings @param {number} words @param {HTMLElement[]} rows */
function fillTable(id, headings, words, rows) {
  byId(id).replaceChildren(element("thead", {}, tableRow("th", headings, words)), element("tbody", {}, ...rows));
}

/** @param {Story} story */
export function showFigures({ name, summary, vehicles, began_s, end_s, events, traffic, warnings }) {
  const date = began_s >= UNIX_TIME_S ? `, ${new Date(1000 * began_s).toUTCString()}` : "";
  const title = summary ? `${name}, seed ${summary.seed}` : name + date;
  document.title = `${title}: Shoal report`;
  byId("title").textContent = title;
  const [textContent, className] = !summary ? ["From logs", "faint"] : summary.passed ? ["Passed", "good"] : ["Failed", "bad"];
  Object.assign(byId("verdict"), { textContent, className });
  byId("failures").replaceChildren(...(summary?.failures ?? warnings).map((failure) => element("li", {}, failure)));
  const launched = summary?.launched ?? vehicles.filter(({ samples }) => samples.length).length;
  const recovered = summary?.recovered ?? vehicles.filter(({ spells }) => spells.at(-1)?.phase === "recovered").length;
  const airtime_s = traffic.stations.reduce((sum, station) => sum + station.airtime_s, 0);
  const truths = summary && [
    ["Coverage", percent(summary.coverage), "of the area"],
    ["Separation", quantity(summary.separation_min_m, 1, " m"), `at the closest; ${quantity(summary.hull_gap_min_m, 1, " m")} between hulls`],
    ["Navigation error", quantity(summary.navigation_rms_m, 2, " m"), `RMS; ${percent(summary.containment)} within the claim`],
    ["Formation error", quantity(summary.formation_rms_m, 2, " m"), "RMS on lines"],
  ];
  const figures = [
    ["Recovered", `${recovered} of ${launched}`, `alarms raised: ${events.filter(({ kind }) => kind === "alarm").length}`],
    ["Duration", clock(summary?.duration_s ?? end_s), "hours, minutes, seconds"],
    ...(truths ?? []),
    ["Channel", percent(airtime_s / end_s), "of the time in use"],
  ];
  const card = (/** @type {string[]} */ [what, value, note]) =>
    element("div", {}, element("dt", {}, what), element("dd", {}, value, element("small", {}, note)));
  byId("figures").replaceChildren(...figures.filter(([, value]) => value).map(card));
  const moment = (/** @type {number | null} */ time_s) => (time_s === null ? "" : clock(time_s));
  const steps = (summary?.steps ?? []).map((step) => [step.name, step.state, moment(step.started_s), moment(step.ended_s), percent(step.coverage)]);
  fillTable("steps", ["Step", "State", "Began", "Ended", "Coverage"], 2, steps.map((texts) => tableRow("td", texts, 2)));
  byId("steps").closest("section")?.toggleAttribute("hidden", steps.length < 2);
}

/** Returns what brings the table up to a time. @param {Story} story @param {(name: string) => void} choose */
export function showFleet({ vehicles, summary }, choose) {
  const headings = ["Vehicle", "Role", "Phase", "Depth", summary ? "Error" : "Radius", "Battery"];
  const rows = vehicles.map(({ name, colour }) => {
    const row = tableRow("td", headings.map((_, i) => (i ? "" : name)), 3);
    row.cells[0].style.cssText = `color: var(--${colour}); font-weight: 700`;
    const onkeydown = (/** @type {KeyboardEvent} */ event) => event.key === "Enter" ? choose(name) : undefined;
    return Object.assign(row, { tabIndex: 0, onclick: () => choose(name), onkeydown });
  });
  fillTable("fleet", headings, 3, rows);
  /** @type {(time_s: number, chosen: Vehicle | undefined) => void} */
  return (time_s, chosen) =>
    vehicles.forEach((vehicle, i) => {
      const [spell, sample] = [latest(vehicle.spells, time_s), sampleAt(vehicle, time_s)];
      const battery_pct = latest(vehicle.samples, time_s)?.battery_pct;
      const doubt_m = summary ? sample?.error_m : sample?.radius95_m;
      const texts = [spell?.role ?? "", spell?.phase ?? "deck", quantity(sample?.depth_m, 1, " m"), quantity(doubt_m, 1, " m")];
      [...texts, quantity(battery_pct, 0, "%")].forEach((text, j) => (rows[i].cells[j + 1].textContent = text));
      rows[i].ariaSelected = String(vehicle === chosen);
    });
}

/** @param {Story} story @param {boolean} routine @param {(time_s: number) => void} seek */
export function showEvents({ events, events_left_out }, routine, seek) {
  const rows = events
    .filter(({ kind }) => routine || !["phase", "job", "avoidance", "admitted", "deck"].includes(kind))
    .map(({ time_s, source, kind, text }) =>
      Object.assign(tableRow("td", [clock(time_s), source, text], 3), {
        className: kind === "alarm" || kind === "fault" ? "bad" : "",
        onclick: () => seek(time_s),
      }),
    );
  fillTable("events", ["Time", "From", "Event"], 3, rows);
  byId("left-out").textContent = events_left_out ? `${events_left_out} more are left out of this page.` : "";
}

/** @param {Story} story */
export function showStations({ vehicles, traffic, end_s, summary }) {
  const headings = ["Station", "Sent", "Airtime", "Heard", ...(summary ? ["Missed"] : [])];
  const rows = traffic.stations.map(({ frames, airtime_s, heard, missed }, i) => {
    const texts = [vehicles[i]?.name ?? "ship", `${frames}`, percent(airtime_s / end_s), `${heard}`, percent(missed / (heard + missed))];
    return tableRow("td", texts.slice(0, headings.length), 1);
  });
  fillTable("stations", headings, 1, rows);
  const losses = Object.entries(traffic.losses).map(([why, count]) => `${why} ${count}`);
  byId("losses").textContent = losses.length ? `Missed, by cause: ${losses.join(", ")}.` : "";
}

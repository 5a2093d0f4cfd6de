// The fleet table. Rows never change places, so that a tap lands on the vehicle that was meant.

import { age, element, setText } from "../dom.js";
import { colourOf, isSilent, store } from "../store.js";

/** @import {Place} from "../map/geodesy.js" */
/** @import {Fleet, Vehicle} from "../store.js" */

const HEADINGS = ["Vehicle", "Role", "Phase", "Depth", "Battery", "Link", "Heard"];
const NUMBER_COLUMNS = [3, 4, 6];
/** With more vehicles than fit at a glance, the table can be filtered. */
const FEW = 8;
const LOW_BATTERY_PCT = 30;
/** @type {Record<string, string>} */
const DUTIES = { hold: "ordered to hold", surface: "ordered to the surface", home: "recalled", pilot: "piloted", dock: "sent to the dock", disarm: "disarmed" };

/** What is wrong with it, or unusual, and the colour for that. @param {Vehicle} vehicle @param {Fleet} fleet */
function remarkOn(vehicle, { stage }) {
  const { trouble, unfit, duty, whereabouts } = vehicle;
  if (whereabouts === "recovered") return ["", ""];
  const alarms = [
    vehicle.phase === "lost" ? "lost" : isSilent(vehicle) && "silent",
    trouble && `alarm: ${trouble.replaceAll("_", " ")}`,
    whereabouts === "aboard" && unfit && `fails its self-test: ${unfit}`,
  ].filter(Boolean);
  const allHome = duty === "home" && (stage === "recovery" || stage === "abort");
  const ordered = typeof duty === "object" ? "sent to a point" : !allHome && DUTIES[duty];
  const waits = vehicle.waiting && !unfit && `waits: ${vehicle.waiting}`;
  const notes = [...alarms, ordered, waits, vehicle.piloted && "a pilot has it", vehicle.alongside && "alongside", whereabouts === "aboard" && vehicle.withheld && "kept aboard"].filter(Boolean);
  return [notes.join("; "), alarms.length ? "bad" : "warn"];
}

/** @param {Vehicle} vehicle @param {Fleet} fleet */
function cellsOf({ name, team, role, phase, depth_m, battery_pct, link, last_heard_s }, { stage, teams }) {
  const place = [teams.length > 1 && team, stage !== "preparing" && role].filter(Boolean).join(" ");
  const [depth, battery] = [depth_m === null ? "" : `${depth_m.toFixed(1)} m`, battery_pct === null ? "" : `${battery_pct.toFixed(0)}%`];
  return [name, place, phase, depth, battery, link, last_heard_s === null ? "never" : age(last_heard_s)];
}

/** @param {HTMLElement} host @param {(place: Place) => void} reveal */
export function fleetPanel(host, reveal) {
  /** @type {(tag: "th" | "td", i: number) => HTMLElement} */
  const cell = (tag, i) => element(tag, { className: NUMBER_COLUMNS.includes(i) ? "number" : "" });
  const headings = HEADINGS.map((textContent, i) => Object.assign(cell("th", i), { textContent }));
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...headings)));
  const counts = element("small");
  const search = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter", oninput: () => store.onChange() });
  const attention = element("button", { ariaPressed: "false" });
  attention.onclick = () => {
    attention.ariaPressed = String(attention.ariaPressed !== "true");
    store.onChange();
  };
  host.append(element("div", { className: "heading" }, element("h2", {}, "Fleet"), counts, search, attention));
  host.append(element("div", { className: "scroll" }, table));
  /** @type {string | null} */
  let scrolledTo = null;

  const addRow = (/** @type {Vehicle} */ { name, model }) => {
    const choose = () => {
      store.choose(name === store.chosen ? null : name);
      const position = store.fleet?.vehicles.find((vehicle) => vehicle.name === store.chosen)?.position;
      if (position) reveal(position);
    };
    const cells = HEADINGS.map((_, i) => cell(i ? "td" : "th", i));
    const remark = element("tr", { className: "remark" }, element("td", { colSpan: HEADINGS.length }));
    const body = element("tbody", { tabIndex: 0, title: `${name} (${model})`, onclick: choose }, element("tr", {}, ...cells), remark);
    body.addEventListener("keydown", ({ key }) => key === "Enter" && choose());
    return table.appendChild(body);
  };

  return (/** @type {Fleet} */ fleet) => {
    let wanting = 0;
    fleet.vehicles.forEach((vehicle, i) => {
      const body = table.tBodies[i] ?? addRow(vehicle);
      const [[row, remarkRow], texts, [remark, colour]] = [body.rows, cellsOf(vehicle, fleet), remarkOn(vehicle, fleet)];
      const low = (vehicle.battery_pct ?? 100) < LOW_BATTERY_PCT;
      texts.forEach((text, j) => setText(row.cells[j], text));
      row.cells[0].style.color = `var(--${colourOf(vehicle)})`;
      row.cells[4].classList.toggle("bad", low);
      row.cells[6].classList.toggle("bad", isSilent(vehicle));
      setText(remarkRow.cells[0], remark);
      remarkRow.cells[0].className = colour;
      remarkRow.hidden = !remark;
      const wants = Boolean(remark) || low || vehicle.phase === "absent";
      const matches = [...texts.slice(0, 3), remark].join(" ").toLowerCase().includes(search.value.trim().toLowerCase());
      wanting += Number(wants);
      body.hidden = !matches || (attention.ariaPressed === "true" && !wants);
      body.ariaSelected = String(vehicle.name === store.chosen);
      if (vehicle.name === store.chosen && scrolledTo !== store.chosen) body.scrollIntoView({ block: "nearest" });
    });
    scrolledTo = store.chosen;
    const count = (/** @type {string} */ where) => fleet.vehicles.filter(({ whereabouts }) => whereabouts === where).length;
    setText(counts, ["aboard", "afloat", "recovered"].filter(count).map((where) => `${count(where)} ${where}`).join(", "));
    setText(attention, `Attention: ${wanting}`);
    search.hidden = attention.hidden = fleet.vehicles.length <= FEW;
  };
}

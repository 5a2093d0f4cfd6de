// The row of orders, for the whole fleet or for the team or vehicle that is chosen.

import { element, refilling } from "../dom.js";
import { store } from "../store.js";
import { ask } from "./dialog.js";
import { notify, order, send } from "./send.js";

/** @import {Fleet} from "../store.js" */
/** @import {Command} from "./send.js" */
/** @import {Sketch} from "./sketch.js" */

const SHAPES = ["arrowhead", "line", "column", "diamond"];
/** The phases in which a vehicle waits for an answer. */
const QUESTIONS = ["work", "blocked", "snagged"];

/** @param {Parameters<typeof ask>[0]} question @param {() => Command} command */
function askThenOrder(question, command) {
  ask(question, async () => notify(`Accepted: ${(await send(command())).text}`, "good"));
}

/** @param {string} placeholder */
function numberField(placeholder) {
  return element("input", { type: "number", min: "0", step: "any", placeholder });
}

/** @param {HTMLInputElement} field */
function numberIn(field) {
  return field.value === "" ? undefined : field.valueAsNumber;
}

/** @param {string} target */
function askFormation(target) {
  const shape = element("select", {}, ...SHAPES.map((name) => element("option", {}, name)));
  const [spacing, depth] = [numberField("from the swath"), numberField("as now")];
  askThenOrder(
    { title: "Change formation", fields: { Shape: shape, "Spacing, m": spacing, "Divers' depth, m": depth }, verb: "Send" },
    () => ({ command: "formation", target, shape: shape.value, spacing_m: numberIn(spacing), depth_m: numberIn(depth) }),
  );
}

/** @param {string} target */
function askSpeed(target) {
  const speed = Object.assign(numberField(""), { required: true, value: String(store.fleet?.speed_mps) });
  askThenOrder({ title: "Change speed", fields: { "Speed, m/s": speed }, verb: "Send" }, () => ({ command: "speed", target, speed_mps: numberIn(speed) }));
}

/** @param {Sketch} sketch */
function askVessel(sketch) {
  const [name, heading, speed, length] = [element("input", { required: true }), numberField("0"), numberField("0: it lies still"), numberField("20")];
  const fields = { Name: name, "Heading°": heading, "Speed, m/s": speed, "Length, m": length };
  ask({ title: "Mark a vessel, for ten minutes", fields, verb: "Next" }, async () =>
    sketch.open("vessel", "all", { name: name.value, heading_deg: numberIn(heading), speed_mps: numberIn(speed), length_m: numberIn(length) }),
  );
}

/** @param {string} target @param {Sketch} sketch */
function askStep(target, sketch) {
  const task = element("select", {}, ...["survey", "route", "inspect", "wait"].map((name) => element("option", {}, name)));
  const [depth, stay] = [numberField("as the last step"), numberField("")];
  task.onchange = () => {
    [depth.disabled, depth.placeholder] = [task.value === "wait", task.value === "inspect" ? "0, the surface" : "as the last step"];
    stay.required = task.value === "inspect" || task.value === "wait";
    stay.disabled = !stay.required;
  };
  stay.disabled = true;
  ask({ title: "Add a step", text: "It goes after the others.", fields: { Task: task, "Depth, m": depth, "For, s": stay }, verb: "Next" }, async () => {
    const [depth_m, for_s] = [numberIn(depth), numberIn(stay)];
    if (task.value === "wait") notify(`Accepted: ${(await send({ command: "add_step", target, step: { task: "wait", for_s } })).text}`, "good");
    else if (task.value === "inspect") sketch.open("at", target, { task: "inspect", depth_m, for_s });
    else sketch.open(task.value === "route" ? "route" : "area", target, { task: task.value, formation: { depth_m } });
  });
}

/** @param {string} target @param {string[]} teams Those that it is not in. */
function askTeam(target, teams) {
  const team = element("select", {}, ...teams.map((name) => element("option", {}, name)));
  const text = "Both teams form up again.";
  askThenOrder({ title: `Move ${target} to another team`, text, fields: { Team: team }, verb: "Move" }, () => ({ command: "join_team", target, team: team.value }));
}

/** @param {string} target */
function askRecall(target) {
  if (target !== "all") {
    const text = "Its steps pass to another team that can fly them, or are left unfinished.";
    return askThenOrder({ title: `Recall team ${target}?`, text, verb: "Recall team" }, () => ({ command: "recall", target }));
  }
  const text = "This ends the mission. Divers surface in clear water, and all queue for the deck.";
  askThenOrder({ title: "Recall the whole fleet?", text, verb: "Recall all" }, () => ({ command: "recall", target: "all" }));
}

/** @param {string} target */
function askRelease(target) {
  const text = "This cannot be taken back. Under water, its orders will then go by sound.";
  askThenOrder({ title: `Release ${target}'s tether?`, text, verb: "Release" }, () => ({ command: "release", target }));
}

/** The deck's word on a vehicle that it was not asked about. @param {"launched" | "recovered"} command @param {string} target */
function askDeckWord(command, target) {
  const where = command === "launched" ? "in the water" : "back on deck";
  askThenOrder({ title: `Is ${target} ${where}?`, text: "This cannot be taken back.", verb: `Yes, ${command}` }, () => ({ command, target }));
}

/** @param {HTMLElement} host @param {Sketch} sketch */
export function orderBar(host, sketch) {
  const chooser = element("select", { ariaLabel: "Give orders to", onchange: () => store.choose(chooser.value || null) });
  const buttons = element("div", { style: "display: contents" });
  host.append(chooser, buttons);
  const listNames = refilling(chooser, (/** @type {string[]} */ names) => [
    element("option", { value: "" }, "All"),
    ...names.map((value) => element("option", { value }, value)),
  ]);

  /**
   * @typedef {{asks: boolean, tethered?: boolean, can_dock?: boolean}} CloseWork
   * @typedef {{target: string, whereabouts?: string, withheld?: boolean, piloted?: boolean, close: CloseWork, started: boolean, stage: string, finished: boolean, otherTeams: string[]}} Situation
   */
  const offer = refilling(buttons, (/** @type {Situation} */ { target, whereabouts, withheld, piloted, close, started, stage, finished, otherTeams }) => {
    const [homeward, aborted] = [stage === "recovery" || stage === "abort", stage === "abort"];
    /** @type {(text: string, act: string | (() => void), barred?: boolean) => HTMLElement} */
    const button = (text, act, barred = false) =>
      element("button", { disabled: barred, onclick: typeof act === "string" ? () => order({ command: act, target }) : act }, text);
    const steering = [button("Hold", "hold", aborted), button(piloted ? "Take back" : "Resume", "resume", aborted), button("Surface", "surface", aborted)];
    const lead = [button("Make leader", "leader", homeward), ...(otherTeams.length ? [button("Team…", () => askTeam(target, otherTeams), homeward)] : [])];
    if (whereabouts === "recovered") return [element("span", {}, "is back on deck.")];
    if (whereabouts === "aboard") {
      const keep = withheld ? button("Allow launch", "resume", homeward) : button("Keep aboard", "hold", homeward);
      return [keep, ...(piloted ? [button("Take back", "resume", aborted)] : []), ...lead, button("Launched…", () => askDeckWord("launched", target))];
    }
    if (whereabouts === "afloat") {
      const goTo = button("Go to…", () => sketch.open("go_to", target), aborted);
      const closeWork = [
        button("Pilot", "pilot", aborted),
        ...(close.can_dock ? [button("Dock", "dock", aborted)] : []),
        ...(close.tethered ? [button("Release…", () => askRelease(target))] : []),
        ...(close.asks ? [Object.assign(button("Carry on", "carry_on"), { className: "primary" })] : []),
      ];
      return [...steering, button("Recall", "recall"), goTo, ...lead, ...closeWork, button("Disarm", "disarm"), button("Recovered…", () => askDeckWord("recovered", target))];
    }
    if (finished) return [element("span", {}, "The mission is over."), element("button", { onclick: () => order({ command: "next_sortie" }) }, "Next sortie")];
    // Teams cannot all be given the same work.
    const needsTeam = target === "all" && otherTeams.length > 0;
    const start = element("button", { className: "primary", onclick: () => order({ command: "start", target: "all" }) }, "Start");
    return [
      ...(started ? [...steering, button("Recall…", () => askRecall(target))] : [start]),
      button("Formation…", () => askFormation(target), homeward),
      button("Speed…", () => askSpeed(target), homeward),
      button("Area…", () => sketch.open("area", target), homeward || needsTeam),
      button("Route…", () => sketch.open("route", target), homeward || needsTeam),
      button("Add step…", () => askStep(target, sketch), homeward || needsTeam),
      button("Keep out…", () => sketch.open("keep_out", "all")),
      button("Vessel…", () => askVessel(sketch)),
    ];
  });

  return (/** @type {Fleet} */ { vehicles, teams, started, stage, finished }) => {
    const chosen = vehicles.find(({ name }) => name === store.chosen);
    const teamNames = teams.length > 1 ? teams.map(({ name }) => name) : [];
    listNames([...teamNames, ...vehicles.map(({ name }) => name)]);
    if (chooser.value !== (store.chosen ?? "")) chooser.value = store.chosen ?? "";
    const otherTeams = teamNames.filter((name) => name !== chosen?.team);
    const close = { asks: QUESTIONS.includes(chosen?.phase ?? "") || Boolean(chosen?.awaits_sound), tethered: chosen?.tethered, can_dock: chosen?.can_dock };
    offer({ target: store.chosen ?? "all", whereabouts: chosen?.whereabouts, withheld: chosen?.withheld, piloted: chosen?.piloted, close, started, stage, finished, otherTeams });
  };
}

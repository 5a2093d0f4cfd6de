// Each team's steps, in the order that it takes them, and the orders that change that list.

import { element, refilling } from "../dom.js";
import { ask } from "../orders/dialog.js";
import { order, send } from "../orders/send.js";

/** @import {Fleet, Step, Team} from "../store.js" */

const COLOURS = { pending: "faint", running: "good", done: "good", skipped: "faint", unfinished: "bad" };

/** @param {Step} step */
function askSkip({ name, state }) {
  const text = `${state === "running" ? "Its team stops it now, and goes on to the next." : "It will not be flown."} This cannot be taken back.`;
  ask({ title: `Skip step ${name}?`, text, verb: "Skip" }, () => send({ command: "skip_step", step: name }));
}

/** @param {Step} step @param {Step | undefined} earlier The step before it, if neither has begun. */
function stepRow(step, earlier) {
  const { name, task, state } = step;
  const isOpen = state === "pending" || state === "running";
  const onclick = () => order({ command: "move_step", step: name, before: earlier?.name });
  return element(
    "div",
    { className: "step" },
    element("span", {}, element("strong", {}, name), ` ${task}, `, element("span", { className: COLOURS[state] }, state), element("span", { className: "share" })),
    earlier && element("button", { ariaLabel: `Fly ${name} sooner`, onclick }, "Sooner"),
    isOpen && element("button", { ariaLabel: `Skip ${name}`, onclick: () => askSkip(step) }, "Skip…"),
  );
}

/** @param {{teams: Team[], steps: Step[]}} fleet */
function teamLists({ teams, steps }) {
  return teams.flatMap(({ name, waiting, hold }) => {
    const own = steps.filter((step) => step.team === name);
    const pending = own.filter(({ state }) => state === "pending");
    const remark = [hold && "holding", waiting].filter(Boolean).join("; ");
    return [
      teams.length > 1 && element("h3", {}, `Team ${name}`),
      remark && element("p", { className: "warn" }, remark),
      ...own.map((step) => stepRow(step, pending[pending.indexOf(step) - 1])),
    ];
  });
}

/** @param {HTMLElement} host */
export function stepPanel(host) {
  const fill = refilling(host, teamLists);
  return (/** @type {Fleet} */ { teams, steps }) => {
    // The shares change every few seconds, so they are written in place and no button is replaced under a finger.
    fill({
      teams: teams.map(({ name, waiting, hold }) => ({ name, waiting, hold, step: null, held_up: null, deadline_s: null, homeward: false })),
      steps: steps.map((step) => ({ ...step, done: 0 })),
    });
    const listed = teams.flatMap((team) => steps.filter((step) => step.team === team.name));
    host.querySelectorAll(".share").forEach((share, i) => (share.textContent = listed[i].done > 0 ? ` ${Math.floor(100 * listed[i].done + 0.2)}%` : ""));
  };
}

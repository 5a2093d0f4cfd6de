// The deck: who goes over the side or comes alongside next, whether to go ahead, and the crew's word that it is done.

import { element, refilling } from "../dom.js";
import { order } from "../orders/send.js";

/** @import {Fleet} from "../store.js" */
/** @typedef {{command: string, name: string | null, text: string, detail: string, armed?: boolean}} Call */

/** @param {string[]} names */
function queueOf(names) {
  return names.length ? `then ${names.slice(0, 4).join(", ")}${names.length > 4 ? ` and ${names.length - 4} more` : ""}` : "";
}

/** @param {Fleet} fleet @returns {Call} */
function launchCall({ deck, vehicles, started, stage }) {
  const aboard = vehicles.filter(({ whereabouts }) => whereabouts === "aboard");
  const [name, next] = [deck.open ? deck.launch : null, deck.to_launch[0]];
  const [text, detail] = (() => {
    if (name) return [`Launch ${name}`, queueOf(deck.to_launch.filter((other) => other !== name))];
    if (!aboard.length || stage === "recovery" || stage === "abort") return ["Nothing to launch", ""];
    if (!started) return ["Launch", "waits for Start"];
    if (!next) return ["Launch", `none of the ${aboard.length} aboard is ready`];
    if (deck.open && deck.passing) return [`Next to launch: ${next}`, `waits for ${deck.passing} to pass`];
    return [`Next to launch: ${next}`, deck.open ? "waits for its turn and clear water" : "the deck is closed"];
  })();
  return { command: "launched", name, text, detail };
}

/** @param {Fleet} fleet @returns {Call} */
function recoveryCall({ deck, vehicles }) {
  const [command, name, [next]] = ["recovered", deck.recover, deck.to_recover];
  const called = vehicles.find((vehicle) => vehicle.name === name);
  if (called) {
    const armed = called.duty !== "disarm" && !called.piloted;
    const state = armed ? called.alongside && "alongside, and armed" : called.phase === "approach" && "its thrusters are stopped";
    const detail = [state, queueOf(deck.to_recover.filter((other) => other !== name))].filter(Boolean).join("; ");
    return { command, name, text: `Recover ${name}`, detail, armed };
  }
  if (!next) return { command, name, text: "Nothing to recover", detail: "" };
  return { command, name, text: `Next to recover: ${next}`, detail: deck.open ? "waits for its turn" : "the deck is closed" };
}

/** @param {Call} call */
function callRow({ command, name, text, detail, armed }) {
  const onclick = () => name && order({ command, target: name });
  return [
    element("strong", { className: name ? "good" : "faint" }, name ? "GO" : "NO-GO"),
    element("div", {}, element("strong", {}, text), element("small", {}, detail)),
    ...(armed ? [element("button", { onclick: () => name && order({ command: "disarm", target: name }) }, "Disarm")] : []),
    element("button", { disabled: !name, className: name ? "primary" : "", onclick }, `Confirm ${command}`),
  ];
}

/** @param {HTMLElement} host */
export function deckPanel(host) {
  const [heading, launch, recovery] = ["heading", "call", "call"].map((className) => element("div", { className }));
  host.append(heading, launch, recovery);
  const [showLaunch, showRecovery] = [refilling(launch, callRow), refilling(recovery, callRow)];
  const showHeading = refilling(heading, (/** @type {boolean} */ open) => [
    element("h2", {}, "Deck"),
    element("small", { className: open ? "" : "bad" }, open ? "open" : "closed: nobody is launched or called"),
    element("button", { onclick: () => order({ command: open ? "close_deck" : "open_deck" }) }, open ? "Close deck" : "Open deck"),
  ]);
  return (/** @type {Fleet} */ fleet) => {
    showHeading(fleet.deck.open);
    showLaunch(launchCall(fleet));
    showRecovery(recoveryCall(fleet));
  };
}

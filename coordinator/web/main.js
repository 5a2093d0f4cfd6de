// Puts the console together, and keeps it up with the coordinator.

import { Refusal, follow, keepToken, takeLinkedToken } from "./api.js";
import { Backdrop } from "./backdrop.js";
import { age, byId, element, offerThemes, setText, timeOfDay } from "./dom.js";
import { Legend } from "./map/legend.js";
import { SeaMap } from "./map/map.js";
import { offerAbort } from "./orders/abort.js";
import { orderBar } from "./orders/bar.js";
import { ask } from "./orders/dialog.js";
import { pilotBar } from "./orders/pilot.js";
import { notify } from "./orders/send.js";
import { Sketch } from "./orders/sketch.js";
import { alarmPanel, offerSound } from "./panels/alarms.js";
import { channelPanel } from "./panels/channel.js";
import { deckPanel } from "./panels/deck.js";
import { fleetPanel } from "./panels/fleet.js";
import { logbookPanel } from "./panels/logbook.js";
import { stepPanel } from "./panels/steps.js";
import { ticketPanel } from "./panels/tickets.js";
import { waitPanel } from "./panels/waits.js";
import { feed } from "./payloads/feed.js";
import { withPayloads } from "./payloads/layers.js";
import { payloadPanel } from "./payloads/panel.js";
import { PictureViewer } from "./payloads/viewer.js";
import { sceneOf } from "./scene.js";
import { store } from "./store.js";

/** @import {Fleet} from "./store.js" */

const map = new SeaMap(byId("map"), (place, name, picture) => {
  if (sketch.isOpen) sketch.add(place);
  else if (name) store.choose(name === store.chosen ? null : name);
  else if (picture) openPicture(picture.number);
});
const legend = new Legend(byId("colouring"), () => store.onChange());
const backdrop = new Backdrop(() => map.redraw());
const sketch = new Sketch(byId("sketch"), map);
const panels = [
  orderBar(byId("orders"), sketch),
  pilotBar(byId("stick")),
  fleetPanel(byId("fleet"), (place) => map.reveal(place)),
  waitPanel(byId("waits"), map),
  deckPanel(byId("deck")),
  alarmPanel(byId("alarms")),
  ticketPanel(byId("tickets")),
  stepPanel(byId("steps")),
  logbookPanel(byId("logbook")),
  channelPanel(byId("channel")),
  payloadPanel(byId("payloads"), byId("payloads-tab"), openPicture),
];
/** @type {PictureViewer | null} */
let viewer = null;
let heard_ms = 0;
let due = false;

/** @param {number} number */
function openPicture(number) {
  const [host, opener] = [byId("viewer"), document.activeElement];
  viewer = new PictureViewer(host, number, () => {
    [viewer, host.hidden] = [null, true];
    host.replaceChildren();
    if (opener instanceof HTMLElement) opener.focus();
    store.onChange();
  });
  store.onChange();
}

/** Its words, and its colour. @param {Fleet} fleet */
function stageOf({ stage, started, finished, hold, vehicles, steps }) {
  const missing = vehicles.filter(({ whereabouts }) => whereabouts === "afloat").length;
  const unfinished = steps.filter(({ state }) => state === "unfinished").length;
  if (finished && !missing && stage !== "abort" && unfinished) return [`All aboard: ${unfinished} unfinished`, "warn"];
  if (finished) return missing ? [`Over: ${missing} missing`, "bad"] : [stage === "abort" ? "Aborted: all aboard" : "All aboard", "good"];
  if (stage === "abort") return ["Aborted", "bad"];
  if (hold) return ["Holding", "warn"];
  if (stage === "preparing") return [started ? "Roll call" : "Waiting for Start", "faint"];
  return [{ launch: "Launch", survey: "Survey", recovery: "Recovery" }[stage], "good"];
}

function render() {
  due = false;
  const { fleet, chart } = store;
  if (!fleet || !chart) return;
  const [stage, colour] = store.connected ? stageOf(fleet) : ["Unknown", "bad"];
  const left = fleet.remaining_s === null ? "" : `, ${age(fleet.remaining_s)} left`;
  setText(byId("mission"), chart.name);
  setText(byId("stage"), stage);
  setText(byId("left"), `${Math.floor(100 * fleet.done + 0.2)}% done${left}`);
  setText(byId("clock"), timeOfDay(fleet.time_s));
  byId("stage").className = colour;
  byId("done").setAttribute("value", String(fleet.done));
  byId("orders").hidden = sketch.isOpen;
  if (store.connected) showLoss(null);
  panels.forEach((show) => show(fleet));
  viewer?.show();
  const scene = { ...withPayloads(sceneOf(fleet, chart), legend, viewer?.number), sketch: sketch.figure, backdrop: backdrop.paint.bind(backdrop) };
  map.show(scene, [fleet.ship.position, ...scene.marks.map(({ position }) => position), ...(scene.sketch?.points ?? [])]);
}

/** Abort stays within reach: it may get through where the stream does not. @param {string | null} why */
function showLoss(why) {
  const lost = why !== null;
  byId("lost").hidden = !lost;
  setText(byId("lost-why"), why ?? "");
  document.body.classList.toggle("lost", lost);
  for (const id of ["orders", "sketch", "deck"]) byId(id).inert = lost;
  document.title = `${lost ? "NO CONNECTION · " : store.fleet?.alarms.length ? "ALARM · " : ""}${store.chart?.name ?? ""} Shoal`;
}

/** @param {unknown} error */
function lose(error) {
  store.connected = false;
  const stale = heard_ms ? `What you see is ${age((Date.now() - heard_ms) / 1000)} old. The fleet keeps its last orders. ` : "";
  showLoss(error instanceof Refusal ? `It says: ${error.message}` : `${stale}Trying again.`);
  byId("token").hidden = !(error instanceof Refusal && error.status === 401);
  store.onChange();
}

function offerTabs() {
  const tabs = [...byId("tabs").querySelectorAll("button")];
  const open = (/** @type {HTMLElement} */ chosen) =>
    tabs.forEach((tab) => {
      tab.ariaSelected = String(tab === chosen);
      byId(tab.getAttribute("aria-controls") ?? "").hidden = tab !== chosen;
    });
  tabs.forEach((tab) => (tab.onclick = () => open(tab)));
  open(tabs[0]);
}

// A burst of messages is drawn once. Unlike an animation frame, a timer also runs in a hidden tab, whose title warns.
store.onChange = () => {
  if (!due) setTimeout(render);
  due = true;
};
byId("token").onclick = () => {
  const token = element("input", { type: "password", required: true });
  ask({ title: "This console needs its token", fields: { Token: token }, verb: "Connect" }, async () => keepToken(token.value.trim()));
};
addEventListener("hashchange", takeLinkedToken);
takeLinkedToken();
offerThemes(byId("theme"), () => map.redraw());
offerSound(byId("sound"));
offerAbort(byId("abort"));
offerTabs();
follow((name, data) => {
  heard_ms = Date.now();
  if (name === "hello") backdrop.load().catch(() => notify("The chart could not be loaded. Reload the page.", "warn"));
  store.hear(name, data);
  feed.hear(name, data);
}, lose);

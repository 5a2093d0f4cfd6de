// How busy the acoustic channel is, and how much of what is due the ship hears.

import { element, refilling } from "../dom.js";
import { RADIAN } from "../map/geodesy.js";

/** @import {Fleet} from "../store.js" */

const MOST_BARS = 30;
/** A bar spans at least this long, and a whole cycle of the schedule. */
const BAR_S = 60;

/** @param {HTMLElement} host */
export function channelPanel(host) {
  /** Frames a minute. @type {{sent: number, heard: number}[]} */
  let bars = [];
  /** @type {Fleet | null} */
  let since = null;
  const fill = refilling(host, (/** @type {{rows: string[][], heights: number[]}} */ { rows, heights }) => [
    element("dl", {}, ...rows.flatMap(([what, value]) => [element("dt", {}, what), element("dd", {}, value)])),
    element("div", { className: "bars" }, ...heights.map((share) => element("i", { style: `height: ${100 * share}%` }))),
    element("small", {}, "Frames a minute, sent and heard, since this page was opened."),
  ]);

  return (/** @type {Fleet} */ fleet) => {
    const { channel, time_s, vehicles, current_mps } = fleet;
    if (!since || channel.sent < since.channel.sent || time_s < since.time_s) since = fleet;
    const minutes = (time_s - since.time_s) / 60;
    if (minutes * 60 >= Math.max(BAR_S, channel.cycle_s)) {
      const bar = { sent: (channel.sent - since.channel.sent) / minutes, heard: (channel.received - since.channel.received) / minutes };
      [bars, since] = [[...bars.slice(1 - MOST_BARS), bar], fleet];
    }
    const afloat = vehicles.filter(({ whereabouts }) => whereabouts === "afloat");
    const due = afloat.reduce((sum, { report_period_s }) => sum + 60 / report_period_s, 0);
    const last = bars.at(-1);
    const set_deg = (Math.atan2(current_mps[1], current_mps[0]) / RADIAN + 360) % 360;
    const rows = [
      ["Modem", `${channel.modem}: all report within ${channel.cycle_s.toFixed(0)} s`],
      ["A minute", last ? `${last.heard.toFixed(0)} heard of ${due.toFixed(0)} due; ${last.sent.toFixed(0)} sent` : "being counted"],
      ["In all", `${channel.received} heard, ${channel.sent} sent`],
      ["Refused", `${channel.refused_frames} frames, ${channel.refused_messages} radio messages`],
      ["Current", `${Math.hypot(...current_mps).toFixed(2)} m/s towards ${set_deg.toFixed(0)}°`],
    ];
    const totals = bars.map(({ sent, heard }) => sent + heard);
    fill({ rows, heights: totals.map((total) => total / Math.max(1, ...totals)) });
  };
}

// The table of each vehicle's latest value of each channel.

import { age, element, setText } from "../dom.js";
import { figure } from "../map/scale.js";
import { feed } from "./feed.js";

/** @import {Fleet} from "../store.js" */
/** @import {Channel} from "./feed.js" */

/** @param {number} value Infinite if it was out of range. @param {Channel} channel */
export function describeValue(value, { range }) {
  if (Number.isFinite(value)) return figure(value);
  return value < 0 ? `▼ below ${figure(range[0])}` : `▲ above ${figure(range[1])}`;
}

/** @param {HTMLElement} host */
export function valueTable(host) {
  const table = element("table");
  host.append(element("h3", {}, "Latest values"), element("div", { className: "scroll", tabIndex: 0 }, table));
  let laidOutFor = "";

  /** Every vehicle has its row from the start, so that nothing below moves. @param {Fleet} fleet */
  const layOut = ({ vehicles }) => {
    const headings = feed.channels.map(({ name }) => element("th", {}, name));
    const cells = () => feed.channels.map(() => element("td", {}, element("strong"), element("small")));
    table.replaceChildren(
      element("thead", {}, element("tr", {}, element("th", {}, "Vehicle"), ...headings)),
      element("tbody", {}, ...vehicles.map(({ name }) => element("tr", {}, element("th", {}, name), ...cells()))),
    );
  };

  return (/** @type {Fleet} */ fleet) => {
    host.hidden = !feed.channels.length;
    const names = [...feed.channels, ...fleet.vehicles].map(({ name }) => name).join();
    if (names !== laidOutFor) layOut(fleet);
    laidOutFor = names;
    fleet.vehicles.forEach(({ name }, row) =>
      feed.channels.forEach((channel, column) => {
        const latest = feed.series.get(channel.name)?.get(name)?.latest;
        if (!latest) return;
        const [value, when] = table.tBodies[0].rows[row].cells[column + 1].children;
        setText(value, describeValue(latest.value, channel));
        setText(when, ` ${age(Math.max(fleet.time_s - latest.time_s, 0))} ago`);
        value.className = Number.isFinite(latest.value) ? "" : latest.value < 0 ? "below" : "above";
      }),
    );
  };
}

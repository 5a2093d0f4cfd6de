// Colours the report's tracks by one of the users' channels, with the console's scale.

import { stretchesOf } from "../../../../coordinator/web/map/colouring.js";
import { Legend } from "../../../../coordinator/web/map/legend.js";
import { figure } from "../../../../coordinator/web/map/scale.js";
import { countUntil, latest, sampleAt } from "./story.js";

/** @import {Colouring, Reading} from "../../../../coordinator/web/map/colouring.js" */
/** @import {ColourScale} from "../../../../coordinator/web/map/scale.js" */
/** @import {Story, Vehicle} from "./story.js" */

export class ChannelLayer {
  #legend;
  /** The chosen channel's. @type {Map<Vehicle, Reading[]>} */
  #readings = new Map();
  /** It fits the whole mission and the whole fleet, so that a colour keeps its meaning during play. @type {ColourScale | null} */
  #scale = null;

  /** @param {Story} story @param {HTMLElement} host For the legend. @param {() => void} changed */
  constructor(story, host, changed) {
    this.#legend = new Legend(host, () => {
      this.#read(story);
      changed();
    });
    this.#legend.offer(Object.keys(story.channels));
    this.#read(story);
  }

  /** What these vehicles had measured by then. @param {Vehicle[]} vehicles @param {number} time_s @returns {Colouring | null} */
  colouringAt(vehicles, time_s) {
    const stretches = vehicles.flatMap((vehicle) => stretchesOf(this.#readings.get(vehicle) ?? []));
    return this.#scale && { scale: this.#scale, stretches: stretches.map((stretch) => stretch.slice(0, countUntil(stretch, time_s))) };
  }

  /** The vehicle's latest value by then, for its label. @param {Vehicle} vehicle @param {number} time_s */
  noteAt(vehicle, time_s) {
    const reading = latest(this.#readings.get(vehicle) ?? [], time_s);
    return reading ? `${this.#legend.channel} ${figure(reading.value)}` : "";
  }

  /** Places each of the chosen channel's values where its vehicle was at the time. @param {Story} story */
  #read({ vehicles, channels }) {
    /** @type {(vehicle: Vehicle, i: number) => Reading[]} */
    const readingsOf = (vehicle, i) =>
      (channels[this.#legend.channel]?.[i] ?? []).flatMap(([time_s, value]) => {
        const position = sampleAt(vehicle, time_s)?.position;
        return position ? [{ time_s, position, value }] : [];
      });
    this.#readings = new Map(vehicles.map((vehicle, i) => [vehicle, readingsOf(vehicle, i)]));
    this.#scale = this.#legend.show([...this.#readings.values()].flat());
  }
}

// Shows one picture as it sharpens, and asks its vehicle for more of it.
// It takes the fleet table's place and floats over nothing, so the alarms, the deck and the abort button stay in view.

import { call, post } from "../api.js";
import { element, setText, timeOfDay } from "../dom.js";
import { feed } from "./feed.js";
import { RegionPicker } from "./region.js";

/** @import {Picture} from "./feed.js" */

/** What a request may ask for. The first is a picture's usual size. */
const REQUEST_BYTES = [440, 1024, 4096];
const RETRY_MS = 2000;

export class PictureViewer {
  #canvas = element("canvas", { role: "img", ariaLabel: "The picture. Drag across it to choose a part." });
  #picker = new RegionPicker(this.#canvas);
  #frame = element("div", { className: "frame", hidden: true }, this.#canvas, this.#picker.outline);
  #origin = element("small");
  #progress = element("strong");
  /** What came of the last request, or of fetching the picture. */
  #remark = element("span");
  #amount = element("select", { ariaLabel: "Bytes to ask for" }, ...REQUEST_BYTES.map((bytes) => element("option", { value: String(bytes) }, `${bytes} B`)));
  #askMore = element("button", { type: "button", onclick: () => this.#request(null) }, "Ask for more");
  #askPart = element("button", {}, "Ask for the part");
  /** How many bytes had come when the canvas was last drawn, and when more were last asked for. */
  #drawnBytes = 0;
  #askedAtBytes = Infinity;
  #isFetching = false;
  #isAsking = false;

  /** Fills `host`, and takes the keyboard's focus. @param {HTMLElement} host @param {number} number @param {() => void} close */
  constructor(host, number, close) {
    this.number = number;
    const closer = element("button", { onclick: close }, "Close");
    const form = element("form", {}, ...this.#picker.fields, element("footer", {}, this.#amount, this.#askMore, this.#askPart));
    form.onsubmit = (event) => {
      event.preventDefault();
      this.#request(this.#picker.region);
    };
    host.onkeydown = ({ key }) => {
      if (key === "Escape") close();
    };
    host.replaceChildren(
      element("div", { className: "heading" }, element("h2", {}, `Picture ${number}`), this.#origin, closer),
      element("div", { className: "easel" }, this.#frame),
      element("p", { role: "status" }, this.#progress, this.#remark),
      form,
    );
    host.hidden = false;
    closer.focus();
  }

  get #picture() {
    return feed.pictures.find(({ number }) => number === this.number);
  }

  show() {
    const picture = this.#picture;
    if (!picture) return;
    const { vehicle, time_s, depth_m, width, exhausted } = picture;
    setText(this.#origin, `${vehicle}, ${timeOfDay(time_s)}, ${depth_m === null ? "on deck" : `${depth_m.toFixed(1)} m deep`}`);
    setText(this.#progress, `${progressOf(picture)} `);
    this.#askPart.disabled = width === null;
    this.#askMore.disabled = width === null || exhausted;
    if (bytesOf(picture) > this.#askedAtBytes) {
      this.#askedAtBytes = Infinity;
      this.#say("", "");
    }
    if (width !== null && bytesOf(picture) !== this.#drawnBytes && !this.#isFetching) this.#draw(bytesOf(picture));
  }

  /** An `img` could not send the token, and the page's security policy forbids `blob:` sources: hence the canvas. @param {number} bytes */
  async #draw(bytes) {
    this.#isFetching = true;
    try {
      const bitmap = await createImageBitmap(await (await call(`pictures/${this.number}.png`)).blob());
      Object.assign(this.#canvas, { width: bitmap.width, height: bitmap.height }).getContext("2d")?.drawImage(bitmap, 0, 0);
      this.#frame.style.setProperty("--aspect", String(bitmap.width / bitmap.height));
      bitmap.close();
      [this.#drawnBytes, this.#frame.hidden] = [bytes, false];
      this.#picker.update();
      if (this.#remark.className === "warn") this.#say("", "");
    } catch (error) {
      this.#say(`It could not be fetched: ${/** @type {Error} */ (error).message}`, "warn");
      await new Promise((resume) => setTimeout(resume, RETRY_MS));
    }
    this.#isFetching = false;
  }

  /** @param {number[] | null} region Null for the whole picture. */
  async #request(region) {
    const [picture, bytes] = [this.#picture, Number(this.#amount.value)];
    if (!picture || this.#isAsking) return;
    this.#isAsking = true;
    try {
      await post(`pictures/${this.number}/requests`, { bytes, region });
      this.#askedAtBytes = bytesOf(picture);
      this.#say(`Asked ${picture.vehicle} for ${bytes} B ${region ? "of the part" : "more"}.`, "good");
    } catch (error) {
      this.#say(/** @type {Error} */ (error).message, "bad");
    }
    this.#isAsking = false;
  }

  /** @param {string} textContent @param {string} className */
  #say(textContent, className) {
    Object.assign(this.#remark, { textContent, className });
  }
}

/** @param {Picture} picture */
function bytesOf({ bytes, part_bytes }) {
  return bytes + part_bytes;
}

/** @param {Picture} picture */
function progressOf({ bytes, part_bytes, width, arriving, exhausted }) {
  const state = width === null ? ", too few to show" : arriving ? ", more arriving" : exhausted ? ", all that there is" : "";
  return `${bytes} B so far${part_bytes ? `, and ${part_bytes} B of parts` : ""}${state}.`;
}

// A rectangle on a picture, which is dragged out by mouse or finger, or keyed in.

import { element } from "../dom.js";

/** A shorter drag is a tap, which clears the rectangle. */
const MIN_DRAG_PX = 6;

export class RegionPicker {
  #inputs = [0, 0, 1, 1].map((min) => element("input", { type: "number", min: String(min), required: true }));
  /** The four labelled numbers, for the viewer to put in its form. */
  fields = ["Left", "Top", "Width", "Height"].map((name, i) => element("label", {}, name, this.#inputs[i]));
  /** Lies over the canvas, within a box of the same size. */
  outline = element("div", { className: "region", hidden: true });
  #canvas;

  /** @param {HTMLCanvasElement} canvas It has one pixel for each of the picture's, however large it is shown. */
  constructor(canvas) {
    this.#canvas = canvas;
    this.#inputs.forEach((input) => (input.oninput = () => this.update()));
    canvas.onpointerdown = (down) => {
      if (down.button || !down.isPrimary) return;
      canvas.setPointerCapture(down.pointerId);
      this.#set(null);
      canvas.onpointermove = (move) => move.pointerId === down.pointerId && this.#drag(down, move);
    };
    canvas.onlostpointercapture = () => (canvas.onpointermove = null);
  }

  /** Left, top, width and height in the picture's pixels, or null unless all four are given and lie within it. */
  get region() {
    return this.#inputs.every(({ validity }) => validity.valid) ? this.#inputs.map(({ valueAsNumber }) => valueAsNumber) : null;
  }

  /** Limits the numbers to the picture, and moves the outline to them. */
  update() {
    const [{ width, height }, [left, top]] = [this.#canvas, this.#inputs.map(({ valueAsNumber }) => valueAsNumber || 0)];
    [width - 1, height - 1, width - left, height - top].forEach((max, i) => (this.#inputs[i].max = String(max)));
    const shares = this.region?.map((pixels, i) => `${(100 * pixels) / (i % 2 ? height : width)}%`);
    this.outline.hidden = !shares;
    if (shares) Object.assign(this.outline.style, { left: shares[0], top: shares[1], width: shares[2], height: shares[3] });
  }

  /** @param {PointerEvent} from @param {PointerEvent} to */
  #drag(from, to) {
    const [[x0, y0], [x1, y1]] = [this.#pixelAt(from), this.#pixelAt(to)];
    const isTap = Math.hypot(to.clientX - from.clientX, to.clientY - from.clientY) < MIN_DRAG_PX;
    this.#set(isTap || x0 === x1 || y0 === y1 ? null : [Math.min(x0, x1), Math.min(y0, y1), Math.abs(x1 - x0), Math.abs(y1 - y0)]);
  }

  /** A pointer beyond the picture counts as at its edge. @param {PointerEvent} event */
  #pixelAt({ clientX, clientY }) {
    const box = this.#canvas.getBoundingClientRect();
    /** @type {(share: number, pixels: number) => number} */
    const within = (share, pixels) => Math.round(Math.min(Math.max(share, 0), 1) * pixels);
    return [within((clientX - box.left) / box.width, this.#canvas.width), within((clientY - box.top) / box.height, this.#canvas.height)];
  }

  /** @param {number[] | null} region */
  #set(region) {
    this.#inputs.forEach((input, i) => (input.value = String(region?.[i] ?? "")));
    this.update();
  }
}

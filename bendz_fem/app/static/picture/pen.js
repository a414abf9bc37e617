// Draws in a case's own coordinates.

import { shaded } from "./raster.js";

const DASHES = [6, 4];
const FONT = "12px system-ui, sans-serif";

export class Pen {
  #context;

  constructor(context, view) {
    this.#context = context;
    this.view = view;
  }

  /** A ring inside another is a hole. */
  fill(paths, colour) {
    this.#trace(paths, { skipsUnseen: false });
    this.#context.fillStyle = colour;
    this.#context.fill("evenodd");
  }

  stroke(paths, colour, width, { isDashed = false } = {}) {
    this.#trace(paths, { skipsUnseen: true });
    Object.assign(this.#context, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    this.#context.setLineDash(isDashed ? DASHES : []);
    this.#context.stroke();
  }

  /** Fill the view up to the height y. */
  fillBelow(y, colour) {
    const { width, height } = this.view;
    this.#context.fillStyle = colour;
    const top = Math.max(0, Math.min(height, this.view.down(y)));
    this.#context.fillRect(0, top, width, height - top);
  }

  /** Wash out all that has been drawn. */
  veil() {
    this.fillBelow(Infinity, "rgb(255 255 255 / 72%)");
  }

  shade(field, shading) {
    const dense = this.view.denser(this.#context.getTransform().a);
    const layer = new OffscreenCanvas(dense.width, dense.height);
    layer.getContext("2d").putImageData(shaded(field, shading, dense), 0, 0);
    this.#context.drawImage(layer, 0, 0, this.view.width, this.view.height);
  }

  /** `radius` is in pixels. */
  ring([x, y], radius, colour) {
    const context = this.#context;
    context.beginPath();
    context.arc(this.view.across(x), this.view.down(y), radius, 0, 2 * Math.PI);
    context.setLineDash([]);
    for (const [strokeStyle, lineWidth] of [["white", 5], [colour, 2.5]]) {
      Object.assign(context, { strokeStyle, lineWidth }).stroke();
    }
  }

  /** Write a name just above a point. */
  name([x, y], text) {
    const context = this.#context;
    const place = [this.view.across(x), this.view.down(y) - 4];
    Object.assign(context, { font: FONT, textAlign: "center", textBaseline: "bottom", lineJoin: "round" });
    context.setLineDash([]);
    Object.assign(context, { strokeStyle: "rgb(255 255 255 / 85%)", lineWidth: 3 }).strokeText(text, ...place);
    Object.assign(context, { fillStyle: "#1d2530" }).fillText(text, ...place);
  }

  #trace({ points, ends }, { skipsUnseen }) {
    const context = this.#context;
    const view = this.view;
    context.beginPath();
    let start = 0;
    for (const end of ends) {
      let previousSides = 0;
      let isJoined = false;
      for (let index = start; index < end; index += 1) {
        const across = view.across(points[2 * index]);
        const down = view.down(points[2 * index + 1]);
        const sides = skipsUnseen ? sidesPassed(across, down, view) : 0;
        const isSeen = index > start && (sides & previousSides) === 0;
        if (isSeen && !isJoined) context.moveTo(view.across(points[2 * index - 2]), view.down(points[2 * index - 1]));
        if (isSeen) context.lineTo(across, down);
        isJoined = isSeen;
        previousSides = sides;
      }
      start = end;
    }
  }
}

/** Return a bit for each side of the view that a pixel is beyond. A segment whose ends share one is out of sight. */
function sidesPassed(across, down, { width, height }) {
  return (across < 0 ? 1 : 0) | (across > width ? 2 : 0) | (down < 0 ? 4 : 0) | (down > height ? 8 : 0);
}

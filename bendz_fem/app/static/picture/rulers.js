// The frame round the picture, with its scales.

import { roundStep, tidy } from "../numbers.js";

/** In pixels, round the view. */
export const MARGINS = { left: 62, top: 6, right: 6, bottom: 36 };

const WIDEST_SPACING = { across: 170, down: 110 };
const TICK = 4;
const INK = "#566170";

/** The context's origin is the view's top left corner. */
export function paintRulers(context, view, [labelAcross, labelUp]) {
  const [left, bottom, right, top] = view.window;
  Object.assign(context, { font: "11px system-ui, sans-serif", fillStyle: INK, strokeStyle: "#aab3bf", lineWidth: 1 });
  context.strokeRect(-0.5, -0.5, view.width + 1, view.height + 1);

  Object.assign(context, { textAlign: "center", textBaseline: "top" });
  for (const x of ticks(left, right, WIDEST_SPACING.across / view.scale)) {
    context.fillRect(view.across(x) - 0.5, view.height, 1, TICK);
    context.fillText(signed(x), view.across(x), view.height + TICK + 2);
  }
  context.fillText(labelAcross, view.width / 2, view.height + 21);

  Object.assign(context, { textAlign: "right", textBaseline: "middle" });
  for (const y of ticks(bottom, top, WIDEST_SPACING.down / view.scale)) {
    context.fillRect(-TICK, view.down(y) - 0.5, TICK, 1);
    context.fillText(signed(y), -TICK - 2, view.down(y), MARGINS.left - 20);
  }

  context.save();
  context.rotate(-Math.PI / 2);
  Object.assign(context, { textAlign: "center", textBaseline: "top" });
  context.fillText(labelUp, -view.height / 2, 1 - MARGINS.left);
  context.restore();
}

function ticks(low, high, widestStep) {
  const step = roundStep(widestStep);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, index) => tidy((first + index) * step));
}

function signed(value) {
  return String(value).replace("-", "−");
}

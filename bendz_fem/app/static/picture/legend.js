// What the picture's colours mean.

import { element } from "../dom.js";
import { FAULT_COLOUR, SINGULAR_COLOUR } from "./paint.js";

export function legendParts(scene, kind, fault) {
  const parts = [];
  const field = kind === "geometry" ? null : scene?.field;
  if (field) parts.push(...fieldParts(field, kind));
  else if (scene) parts.push(...scene.materialKey.map(({ label, colour }) => entry(label, colour)));
  if (scene) parts.push(...scene.metalKey.map(({ label, colour }) => entry(label, colour)));
  if (fault?.place) parts.push(entry("the fault", FAULT_COLOUR, "ring"));
  return parts;
}

function fieldParts(field, kind) {
  const parts = [scale(kind === "strength" ? field.strength : field.permittivity)];
  if (kind === "permittivity") {
    parts.push(entry("equipotentials", field.colours.equipotentials, "line"));
    parts.push(entry("field lines", field.colours.lines, "line"));
  }
  if (kind === "mesh") parts.push(entry(`${field.cells.ends.length} curved cells`, field.colours.cells, "line"));
  if (kind === "strength" && field.singular) parts.push(entry("unbounded field", SINGULAR_COLOUR, "ring"));
  return parts;
}

function entry(label, colour, shape = "") {
  const swatch = element("span", { className: `swatch ${shape}` });
  swatch.style[shape === "ring" ? "color" : "background"] = colour;
  return element("span", {}, swatch, label);
}

/** Without ticks, there is one value, and the label gives it. */
function scale({ label, colours, ticks }) {
  if (ticks === null) return element("span", {}, label);
  const strip = element("canvas", { width: colours.length, height: 1 });
  strip.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(colours.buffer), colours.length), 0, 0);
  const bar = element("div", { className: "bar" }, strip, ...ticks.map(tick));
  return element("div", { className: "scale" }, element("span", {}, label), bar);
}

function tick([level, text]) {
  const mark = element("span", {}, text);
  mark.style.left = `${100 * level}%`;
  return mark;
}

// What each kind of picture shows, from back to front.

import { Pen } from "./pen.js";
import { View } from "./view.js";

export const FAULT_COLOUR = "#d21f12";
export const SINGULAR_COLOUR = "#00a3b4";

const AXIS_COLOUR = "#8b95a1";
const PIXELS_PER_POINT = 4 / 3;
const STRIP_WIDTH = 3;

/** `kind` is "geometry", "permittivity", "strength" or "mesh". A scene without a field shows its geometry. */
export function paintScene(pen, scene, kind) {
  if (scene.space) pen.fillBelow(Infinity, scene.space);
  for (const { paths, colour } of scene.materials) pen.fill(paths, colour);
  if (scene.field && kind !== "geometry") paintField(pen, scene.field, kind);
  if (scene.groundPlane) pen.fillBelow(0, scene.groundPlane);
  if (scene.isBent) paintAxis(pen);
  for (const { paths, colour, isStrip } of scene.metal) {
    if (!isStrip) pen.fill(paths, colour);
    pen.stroke(paths, colour, isStrip ? STRIP_WIDTH : 1); // Thin metal must still show.
  }
  for (const { paths, colour, width, isDashed } of scene.edges) {
    pen.stroke(paths, colour, width * PIXELS_PER_POINT, { isDashed });
  }
}

export function paintNames(pen, scene) {
  for (const { top, name } of scene.metal) pen.name(top, name);
}

/** Draw the outlines that were refused, and ring the point that the refusal concerns. */
export function paintFault(pen, { scene, place }) {
  if (scene) {
    for (const { paths } of [...scene.materials, ...scene.edges]) pen.stroke(paths, AXIS_COLOUR, 1.5);
    for (const { paths, colour } of scene.metal) pen.stroke(paths, colour, 2.5);
    paintNames(pen, scene);
  }
  if (place) pen.ring(place, 13, FAULT_COLOUR);
}

export function paintThumbnail(canvas, scene) {
  const view = View.holding(scene.window, canvas.width, canvas.height);
  paintScene(new Pen(canvas.getContext("2d"), view), scene, "geometry");
}

function paintField(pen, field, kind) {
  pen.shade(field, kind === "strength" ? field.strength : field.permittivity);
  if (kind === "permittivity") {
    pen.stroke(field.equipotentials, field.colours.equipotentials, 0.9);
    pen.stroke(field.lines, field.colours.lines, 0.9);
  }
  if (kind === "mesh") pen.stroke(field.cells, field.colours.cells, 0.8);
  if (kind === "strength" && field.singular) pen.ring(field.singular, 7, SINGULAR_COLOUR);
}

function paintAxis(pen) {
  const [, bottom, , top] = pen.view.window;
  pen.stroke({ points: [0, bottom, 0, top], ends: [2] }, AXIS_COLOUR, 1, { isDashed: true });
}

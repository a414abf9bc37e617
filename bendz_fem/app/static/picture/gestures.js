// Pan and zoom a picture by pointer, wheel, keys and buttons.

import { byId } from "../dom.js";
import { MARGINS } from "./rulers.js";

const ZOOM_STEP = 1.5;
const PAN_STEP = 40; // Pixels.
const WHEEL_PIXELS_TO_DOUBLE = 250;
const PIXELS_PER_WHEEL_LINE = 30;

export function listenForGestures(canvas, picture) {
  const inView = (event) => [event.offsetX - MARGINS.left, event.offsetY - MARGINS.top];
  const keys = {
    ArrowLeft: () => picture.drag(PAN_STEP, 0),
    ArrowRight: () => picture.drag(-PAN_STEP, 0),
    ArrowUp: () => picture.drag(0, PAN_STEP),
    ArrowDown: () => picture.drag(0, -PAN_STEP),
    "+": () => picture.zoom(ZOOM_STEP),
    "=": () => picture.zoom(ZOOM_STEP), // The same key as +, without Shift.
    "-": () => picture.zoom(1 / ZOOM_STEP),
    0: () => picture.fit(),
  };
  let held = null;

  byId("zoom-in").addEventListener("click", keys["+"]);
  byId("zoom-out").addEventListener("click", keys["-"]);
  byId("fit").addEventListener("click", keys[0]);
  canvas.addEventListener("dblclick", keys[0]);
  canvas.addEventListener("keydown", (event) => {
    const isBrowsers = event.ctrlKey || event.metaKey || event.altKey;
    if (isBrowsers || !Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]();
  });

  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_PER_WHEEL_LINE);
    picture.zoom(2 ** (-pixels / WHEEL_PIXELS_TO_DOUBLE), inView(event));
  }, { passive: false });

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    canvas.setPointerCapture(event.pointerId);
    held = inView(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!event.isPrimary) return;
    const [across, down] = inView(event);
    if (held) {
      picture.drag(across - held[0], down - held[1]);
      held = [across, down];
    }
    byId("cursor").textContent = picture.coordinatesAt(across, down);
  });
  canvas.addEventListener("lostpointercapture", () => (held = null));
  canvas.addEventListener("pointerleave", () => (byId("cursor").textContent = ""));
}

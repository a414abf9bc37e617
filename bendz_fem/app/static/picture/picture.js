// The picture of the cross-section: what it shows, and from how near.

import { byId } from "../dom.js";
import { resolved } from "../numbers.js";
import { listenForGestures } from "./gestures.js";
import { legendParts } from "./legend.js";
import { paintFault, paintNames, paintScene } from "./paint.js";
import { Pen } from "./pen.js";
import { MARGINS, paintRulers } from "./rulers.js";
import { Scene } from "./scene.js";
import { View } from "./view.js";

const ZOOMS = { least: 0.05, most: 1e5 };
const LEAST_FILL = 0.55; // Of the frame. Refitting at each move of a slider would hide that a size is changing.
const MOST_DENSITY = 2; // Finer pixels only take longer to shade.

/** Sends "reframed" when the user changes the kind of picture or the part in view. */
export class Picture extends EventTarget {
  #canvas = byId("picture");
  #scene = null;
  #fault = null;
  #view = null;
  #isFitted = true;
  #isDrawDue = false;

  constructor() {
    super();
    listenForGestures(this.#canvas, this);
    new ResizeObserver(() => this.#resize()).observe(this.#canvas);
    byId("views").addEventListener("change", () => {
      this.#renew();
      this.dispatchEvent(new Event("reframed"));
    });
  }

  get kind() {
    return byId("views").querySelector(":checked").value;
  }

  /** Whether it shows outlines that could not be solved. */
  get isRefused() {
    return Boolean(this.#fault?.scene);
  }

  get isEmpty() {
    return this.#scene === null;
  }

  /** The corners of the view as `--zoom` takes them, or null if the user has not chosen one. */
  get box() {
    if (this.#isFitted || this.#view === null) return null;
    return this.#view.window.map((value) => resolved(value, 1 / this.#view.scale));
  }

  clear() {
    this.#scene = null;
    this.#fault = null;
    this.#view = null;
    this.#isFitted = true;
    this.#renew();
  }

  show(sent) {
    this.#scene = new Scene(sent);
    this.#fault = null;
    this.#renew();
  }

  /** Mark the picture as stale. A refusal may bring the shapes as they were given, and the place of its fault. */
  refuse({ scene, place }) {
    this.#fault = { scene: scene ? new Scene(scene) : null, place };
    this.#renew();
  }

  fit() {
    this.#reframe(this.#fitted(), { isFitted: true });
  }

  drag(across, down) {
    if (this.#view) this.#reframe(this.#view.dragged(across, down));
  }

  /** `pixel` stays where it is, and is the middle by default. */
  zoom(factor, pixel = null) {
    const view = this.#view;
    const fitted = this.#fitted();
    if (view === null || fitted === null) return;
    const wanted = (factor * view.scale) / fitted.scale;
    const allowed = Math.min(ZOOMS.most, Math.max(ZOOMS.least, wanted));
    this.#reframe(view.zoomed((factor * allowed) / wanted, ...(pixel ?? [view.width / 2, view.height / 2])));
  }

  coordinatesAt(across, down) {
    const view = this.#view;
    if (view === null) return "";
    return `(${[view.xAt(across), view.yAt(down)].map((value) => resolved(value, 1 / view.scale)).join(", ")})`;
  }

  /** The scene whose window and units count. */
  get #foremost() {
    return this.#fault?.scene ?? this.#scene;
  }

  /** Return the view of everything, or null while there is nothing to show or no room. */
  #fitted() {
    const width = this.#canvas.clientWidth - MARGINS.left - MARGINS.right;
    const height = this.#canvas.clientHeight - MARGINS.top - MARGINS.bottom;
    if (this.#foremost === null || width <= 0 || height <= 0) return null;
    return View.holding(this.#foremost.window, width, height);
  }

  #reframe(view, { isFitted = false } = {}) {
    this.#view = view;
    this.#isFitted = isFitted;
    this.#drawSoon();
    this.dispatchEvent(new Event("reframed"));
  }

  #resize() {
    const fitted = this.#fitted();
    if (fitted === null) return;
    this.#view = this.#isFitted ? fitted : this.#view.resized(fitted.width, fitted.height);
    this.#draw();
  }

  #renew() {
    const fitted = this.#fitted();
    const isStillGood = fitted && this.#view?.holds(this.#foremost.window) && this.#view.scale > LEAST_FILL * fitted.scale;
    if (this.#isFitted && !isStillGood) this.#view = fitted;
    byId("legend").replaceChildren(...legendParts(this.#scene, this.kind, this.#fault));
    this.#drawSoon();
  }

  #drawSoon() {
    if (this.#isDrawDue) return;
    this.#isDrawDue = true;
    requestAnimationFrame(() => {
      this.#isDrawDue = false;
      this.#draw();
    });
  }

  #draw() {
    const canvas = this.#canvas;
    const density = Math.min(devicePixelRatio, MOST_DENSITY);
    canvas.width = canvas.clientWidth * density; // This also clears it.
    canvas.height = canvas.clientHeight * density;
    if (this.#view === null || this.#fitted() === null) return;

    const context = canvas.getContext("2d");
    context.scale(density, density);
    context.translate(MARGINS.left, MARGINS.top);
    paintRulers(context, this.#view, this.#foremost.labels);
    context.beginPath();
    context.rect(0, 0, this.#view.width, this.#view.height);
    context.clip();
    this.#paint(new Pen(context, this.#view));
  }

  #paint(pen) {
    if (this.#scene) paintScene(pen, this.#scene, this.kind);
    if (this.#fault) {
      pen.veil();
      paintFault(pen, this.#fault);
    } else {
      paintNames(pen, this.#scene);
    }
  }
}

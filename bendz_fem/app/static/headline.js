// The impedance with its bounds, how far it can be trusted, and any refusal.

import { byId, element, setText } from "./dom.js";

const STATES = {
  solving: "Solving…",
  rough: "Loose bounds; refining…",
  loose: "Loose bounds; not refined",
  done: "",
  unconverged: "Tolerance not met",
  stale: "Stale: this is the last good result",
};
const MS_BEFORE_STOP = 1000; // Most solves end sooner, and a button or steps that came and went would distract.

export class Headline {
  #line = 0;
  #stopTimer = null;

  constructor(editor) {
    byId("go-to-line").addEventListener("click", () => editor.goToLine(this.#line));
  }

  get state() {
    return byId("workspace").dataset.state;
  }

  /** One of the keys of STATES. */
  set state(state) {
    const hasNumbers = byId("impedances").hasChildNodes();
    byId("workspace").dataset.state = state;
    setText(byId("state"), state === "stale" && !hasNumbers ? "No result" : STATES[state]);
  }

  showProgress(text) {
    const isSlow = !byId("stop").hidden;
    if (isSlow && ["solving", "rough"].includes(this.state)) setText(byId("state"), `${STATES[this.state]} ${text}`);
  }

  showImpedances(lines) {
    byId("impedances").replaceChildren(...lines.map(impedanceElement));
  }

  /** An empty text clears it. */
  showRefusal(text) {
    this.#line = Number(/\bline (\d+),/.exec(text)?.[1] ?? 0);
    byId("refusal").hidden = text === "";
    byId("go-to-line").hidden = this.#line === 0;
    byId("go-to-line").textContent = `Go to line ${this.#line}`;
    setText(byId("refusal-text"), text);
  }

  offerStop() {
    this.offerNothing();
    this.#stopTimer = setTimeout(() => (byId("stop").hidden = false), MS_BEFORE_STOP);
  }

  offerAnotherTry() {
    const hadFocus = document.activeElement === byId("stop");
    this.offerNothing();
    byId("again").hidden = false;
    if (hadFocus) byId("again").focus();
  }

  offerNothing() {
    clearTimeout(this.#stopTimer);
    byId("stop").hidden = true;
    byId("again").hidden = true;
  }
}

function impedanceElement({ label, value, lower, upper }) {
  const part = (className, text) => element("span", { className }, text);
  const parts = [part("label", label), part("value", `${value} Ω`), part("bounds", `Bounds ${lower} to ${upper} Ω`)];
  return element("div", { className: "impedance" }, ...parts);
}

// A field and a slider for each parameter.

import { button, byId, element } from "../dom.js";
import { roundStep, tidy } from "../numbers.js";

const FEWEST_STEPS = 50; // Between zero and the value, so that an arrow key moves it by 1 to 2%.
const MS_AFTER_TYPING = 400; // Sooner, "0.03" would be refused on its way through "0".

export class Parameters {
  #editor;
  #holder = byId("parameters");
  #rows = new Map();

  constructor(editor) {
    this.#editor = editor;
    editor.addEventListener("opened", () => this.#list([]));
    editor.addEventListener("described", () => this.#showTexts(editor.description.parameters));
  }

  /** Place the sliders, once the worker has evaluated the expressions. */
  showValues({ values, counts }) {
    for (const [name, value] of values) {
      if (!this.#editor.isPending(name)) this.#rows.get(name)?.showValue(value, counts.includes(name));
    }
  }

  /** `parameters` is null while the text is not TOML, and no value can be put into it. */
  #showTexts(parameters) {
    this.#holder.disabled = parameters === null;
    if (parameters === null) return;
    const names = parameters.map(({ name }) => name);
    if (JSON.stringify(names) !== JSON.stringify([...this.#rows.keys()])) this.#list(names);
    if (names.length === 0) {
      this.#holder.replaceChildren(element("p", {}, "Each name in a [parameters] table gets a slider here."));
    }
    for (const { name, given, opened } of parameters) {
      if (!this.#editor.isPending(name)) this.#rows.get(name).showText(given, opened);
    }
  }

  #list(names) {
    for (const row of this.#rows.values()) row.dropTyping();
    const rowFor = (name, index) => new Row(name, `parameter-${index}`, (text) => this.#editor.setValue(name, text));
    this.#rows = new Map(names.map((name, index) => [name, rowFor(name, index)]));
    this.#holder.replaceChildren(...[...this.#rows.values()].map((row) => row.element));
  }
}

class Row {
  #set;
  #field;
  #slider;
  #reset;
  #opened = "";
  #isCount = false;
  #typing = null;
  #slidTo = null;

  constructor(name, id, set) {
    this.#set = set;
    this.#field = element("input", { type: "text", id, spellcheck: false, autocomplete: "off" });
    this.#slider = element("input", { type: "range", disabled: true, ariaLabel: `Slider for ${name}` });
    this.#reset = button("↺", () => this.#goBack(), { disabled: true, ariaLabel: `Reset ${name}` });
    const label = element("label", { htmlFor: id, title: name }, name);
    this.element = element("div", { className: "parameter" }, label, this.#field, this.#slider, this.#reset);

    this.#field.addEventListener("input", () => this.#awaitMoreTyping());
    this.#field.addEventListener("change", () => this.#finishTyping());
    this.#slider.addEventListener("input", () => this.#slide());
    this.#slider.addEventListener("change", () => this.#extendAtEnds());
  }

  showText(given, opened) {
    const isBeingTyped = this.#typing !== null || (document.activeElement === this.#field && this.#means(given));
    if (!isBeingTyped) this.#field.value = given;
    this.#opened = opened;
    this.#reset.disabled = given === opened || Number(given) === Number(opened);
    this.#reset.title = `Back to ${opened}`;
  }

  /** A value that did not come from the slider centres its range. */
  showValue(value, isCount) {
    this.#slider.disabled = false;
    this.#isCount = isCount;
    if (value !== this.#slidTo) this.#centreOn(value);
  }

  dropTyping() {
    clearTimeout(this.#typing);
    this.#typing = null;
  }

  /** Whether the field says `given` in other words, as "0.50" does for "0.5". */
  #means(given) {
    return this.#field.value.trim() === given || Number(this.#field.value) === Number(given);
  }

  #centreOn(value) {
    const size = Math.abs(value) || 1;
    const step = this.#isCount ? 1 : tidy(roundStep(size / FEWEST_STEPS));
    const reach = tidy(Math.ceil((2 * size) / step) * step);
    const min = value > 0 ? step : -reach;
    const max = value < 0 ? -step : reach;
    Object.assign(this.#slider, { min, max, step, value });
    this.#slidTo = value;
  }

  #slide() {
    this.dropTyping();
    this.#slidTo = tidy(this.#slider.valueAsNumber);
    this.#field.value = this.#slidTo;
    this.#set(this.#field.value);
  }

  #extendAtEnds() {
    const { min, max } = this.#slider;
    if ([Number(min), Number(max)].includes(this.#slidTo)) this.#centreOn(this.#slidTo);
  }

  #awaitMoreTyping() {
    this.dropTyping();
    this.#typing = setTimeout(() => this.#finishTyping(), MS_AFTER_TYPING);
  }

  #finishTyping() {
    if (this.#typing === null) return;
    this.dropTyping();
    this.#set(this.#field.value);
  }

  #goBack() {
    this.dropTyping();
    this.#field.value = this.#opened;
    this.#field.focus(); // The button is about to go.
    this.#set(this.#opened);
  }
}

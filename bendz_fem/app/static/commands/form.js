// A command's form, from the fields that `app/tasks.py` lists.

import { button, element, paragraph, setOptions } from "../dom.js";
import { orTell } from "../notice.js";

export class Form {
  #editor;
  #stock;
  #remembered;
  #controls = new Map();

  constructor({ command, about, fields }, { editor, stock, memory }) {
    this.#editor = editor;
    this.#stock = stock;
    this.#remembered = memory.get(`form ${command}`, {});

    const offered = fields.filter(({ choices }) => choices.length !== 1);
    const rows = (isFolded) => offered.filter((field) => field.is_folded === isFolded).map((field) => this.#row(field));
    const folded = rows(true);
    this.actions = element("div", { className: "actions" });
    this.element = element("form", { ariaLabel: command }, paragraph("note", about), ...rows(false), this.actions);
    if (folded.length > 0) this.element.append(element("details", {}, element("summary", {}, "More options"), ...folded));
    this.element.addEventListener("input", () => {
      this.#remembered = this.values;
      memory.set(`form ${command}`, this.#remembered);
    });
  }

  /** The text of each field, by its keyword. */
  get values() {
    return Object.fromEntries([...this.#controls].map(([keyword, control]) => [keyword, control.value]));
  }

  #row(field) {
    if (field.kind === "stock") return this.#stockRow(field);
    const control = field.kind === "parameter" ? this.#parameterControl(field) : plainControl(field);
    control.value = this.#remembered[field.keyword] ?? field.default;
    this.#controls.set(field.keyword, control);
    return element("label", { className: "field" }, element("span", {}, field.label), control);
  }

  #parameterControl({ keyword, is_required: isRequired }) {
    const select = element("select");
    this.#editor.addEventListener("described", () => {
      const names = this.#editor.description.parameters?.map(({ name }) => name);
      if (names === undefined) return;
      setOptions(select, isRequired ? names : ["", ...names], "nothing");
      if (names.includes(this.#remembered[keyword])) select.value = this.#remembered[keyword];
    });
    return select;
  }

  #stockRow({ keyword, label, example }) {
    const stock = this.#stock;
    const input = element("input", { type: "file", hidden: true, ariaLabel: `${label} file` });
    const chooser = button("", () => input.click());
    const remover = button("Remove", () => stock.remove());
    const show = () => {
      chooser.value = stock.name;
      chooser.textContent = stock.name || "Choose…";
      chooser.ariaLabel = `${label}: ${chooser.textContent}`;
      remover.hidden = stock.name === "";
    };
    input.addEventListener("change", async () => {
      if (input.files.length > 0) await orTell(() => stock.upload(input.files[0]));
      input.value = ""; // The same file may be chosen again, once it is corrected.
    });
    stock.addEventListener("changed", show);
    show();
    this.#controls.set(keyword, chooser);
    const buttons = element("div", { className: "stock" }, chooser, remover, input);
    return element("div", { className: "field" }, element("span", {}, label), buttons, paragraph("note", example));
  }
}

function plainControl({ kind, choices, example, default: usual }) {
  if (choices.length > 0) {
    const select = element("select");
    const isFile = choices.some((choice) => choice.includes("."));
    setOptions(select, choices, isFile ? "none" : "automatic");
    return select;
  }
  const properties = { placeholder: `e.g. ${example || usual}`, spellcheck: false, autocomplete: "off" };
  if (kind === "assignments") return element("textarea", { rows: 2, ...properties });
  return element("input", { type: "text", ...properties });
}

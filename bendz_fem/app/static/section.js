// The cross-section's tab and the headline, kept in step with the edits.

import { Live } from "./case/live.js";
import { Parameters } from "./case/parameters.js";
import { byId, paragraph, setOptions } from "./dom.js";
import { Headline } from "./headline.js";
import { Picture } from "./picture/picture.js";
import { repeatElement, sheetElement } from "./sheet.js";

const MS_AFTER_TYPING = 300;
const MS_BEFORE_SHAPES = 400; // If the field takes longer, the new shapes are shown without it meanwhile.
const PLOT_OPTIONS = {
  geometry: "--geometry",
  permittivity: "--show permittivity",
  strength: "--show field",
  mesh: "--show permittivity --mesh",
};

export class Section {
  #editor;
  #parameters;
  #headline;
  #live;
  #picture = new Picture();
  #shapesTimer = null;
  #mayTryAgain = false;
  #areDetailsBehind = false;

  constructor(editor) {
    this.#editor = editor;
    this.#parameters = new Parameters(editor);
    this.#headline = new Headline(editor);
    this.#live = new Live(editor, this);

    editor.addEventListener("opened", () => this.#startAfresh());
    editor.addEventListener("typed", () => this.#live.ask(MS_AFTER_TYPING));
    editor.addEventListener("changed", () => this.#live.ask());
    editor.addEventListener("described", () => this.#showCommands());
    this.#picture.addEventListener("reframed", () => this.#showCommands());
    byId("drive").addEventListener("change", () => this.#live.ask());
    byId("again").addEventListener("click", () => this.#live.ask());
    byId("stop").addEventListener("click", () => this.#stop());
  }

  get drive() {
    return byId("drive").value;
  }

  waiting() {
    this.#headline.state = "solving";
    this.#headline.offerStop();
    byId("details").classList.add("outdated");
  }

  /** A message `isOutdated` if there has been an edit since. It is still nearer to that than what is on screen. */
  hear(message, isOutdated) {
    switch (message.kind) {
      case "values":
        this.#showValues(message, isOutdated);
        break;
      case "shapes":
        this.#showShapes(message.scene);
        break;
      case "progress":
        this.#headline.showProgress(message.text);
        break;
      case "preview":
        this.#areDetailsBehind = true;
        this.#showScene(message.scene);
        this.#showImpedances(message.headline, isOutdated ? "solving" : "rough");
        break;
      case "result":
        if (!isOutdated) this.#showImpedances(message.headline, message.isConverged ? "done" : "unconverged");
        break;
      case "picture":
        this.#showScene(message.scene);
        break;
      case "sheet":
        if (!isOutdated) this.#showSheet(message.sheet);
        break;
      case "refusal":
        this.#refuse(message, isOutdated);
        break;
    }
  }

  ended() {
    this.#markUnfinished();
    if (this.#mayTryAgain) this.#headline.offerAnotherTry();
    else this.#headline.offerNothing();
  }

  #startAfresh() {
    this.#live.stop();
    clearTimeout(this.#shapesTimer);
    this.#picture.clear();
    this.#headline.showImpedances([]);
    this.#headline.showRefusal("");
    for (const id of ["title", "drive", "details", "repeat"]) byId(id).replaceChildren();
    byId("drive-label").hidden = true;
    this.#live.ask();
  }

  #stop() {
    this.#live.stop();
    this.#markUnfinished();
    this.#headline.offerAnotherTry();
  }

  /** Loose bounds still hold for the present text. Anything older is stale, and only the latest of that is kept. */
  #markUnfinished() {
    if (this.#areDetailsBehind) byId("details").replaceChildren();
    if (this.#headline.state === "rough") this.#headline.state = "loose";
    if (this.#headline.state === "solving") this.#headline.state = "stale";
  }

  #showValues(message, isOutdated) {
    this.#parameters.showValues(message);
    byId("title").textContent = message.title;
    byId("drive-label").hidden = message.drives.length < 2;
    if (isOutdated) return;
    setOptions(byId("drive"), message.drives);
    byId("drive").value = message.drive;
    this.#showCommands();
  }

  #showShapes(scene) {
    clearTimeout(this.#shapesTimer);
    if (this.#picture.isEmpty) this.#picture.show(scene);
    else this.#shapesTimer = setTimeout(() => this.#picture.show(scene), MS_BEFORE_SHAPES);
  }

  #showScene(scene) {
    clearTimeout(this.#shapesTimer);
    const wasRefused = this.#picture.isRefused;
    this.#picture.show(scene);
    if (wasRefused) this.#showCommands();
  }

  #showImpedances(lines, state) {
    this.#mayTryAgain = false;
    this.#headline.showRefusal("");
    this.#headline.showImpedances(lines);
    this.#headline.state = state;
  }

  #showSheet(sheet) {
    const notes = this.#editor.draft.notes.map((text) => paragraph("warning", text));
    byId("details").replaceChildren(...notes, sheetElement(sheet, { hasTitle: false }));
    byId("details").classList.remove("outdated");
    this.#areDetailsBehind = false;
  }

  /** Only the quick solve's refusal makes the picture stale. After that, it is the refinement that failed. */
  #refuse(message, isOutdated) {
    const isOfQuickSolve = this.#headline.state === "solving";
    if (isOutdated && !("place" in message)) return;
    clearTimeout(this.#shapesTimer);
    this.#mayTryAgain = !("place" in message); // The same input would only be refused again.
    this.#headline.showRefusal(message.text);
    if (isOfQuickSolve) this.#picture.refuse(message);
    if (!isOutdated) this.#markUnfinished();
    this.#showCommands();
  }

  #showCommands() {
    const description = this.#editor.description;
    if (description === null) return;
    const box = this.#picture.box;
    const kind = this.#picture.isRefused ? "geometry" : this.#picture.kind;
    const plot = [`bendz plot ${description.case} -o section.png`, PLOT_OPTIONS[kind]];
    if (kind !== "geometry" && byId("drive").length > 1) plot.push(`--drive=${shellWord(this.drive)}`);
    if (box) plot.push(`--zoom=${box.join(",")}`);
    byId("repeat").replaceChildren(repeatElement([`bendz solve ${description.case}`, plot.join(" ")], description));
  }
}

function shellWord(text) {
  return /^[\w+.-]+$/.test(text) ? text : `'${text.replaceAll("'", `'"'"'`)}'`;
}

// The case as it is being edited. The server puts a slider's value into the text; until then the value is pending.

import { byId } from "../dom.js";
import { tell } from "../notice.js";
import * as server from "../server.js";

const MOST_EDITS_KEPT = 5;

/**
 * Sends "opened" for another case, "typed" for a key in the text, "changed" for any other edit, and "described" when
 * `description` is that of the text. Each is followed by "updated".
 */
export class Editor extends EventTarget {
  /** What the server says of the text: its parameters, and how a command names it. */
  description = null;

  #memory;
  #area = byId("text");
  #draft = null;
  #pending = new Map();

  constructor(memory) {
    super();
    this.#memory = memory;
    this.#area.addEventListener("input", () => {
      this.#pending.clear();
      this.#announce("typed");
    });
  }

  /** The case with its present text, or null before one is opened. */
  get draft() {
    return this.#draft && { ...this.#draft, text: this.#area.value };
  }

  /** What a request needs. */
  get edit() {
    return { draft: this.draft, values: Object.fromEntries(this.#pending) };
  }

  get isEdited() {
    return this.#draft !== null && hasChanges(this.edit);
  }

  /** Edited cases that others have replaced, the latest first. */
  get setAside() {
    return this.#memory.get("set aside", []);
  }

  isPending(name) {
    return this.#pending.has(name);
  }

  /** Open what was being edited before a reload, or else `first`. Edits from an earlier launch are set aside. */
  restore(first) {
    const leftOver = [...this.#memory.leftOver("set aside").flat().reverse(), ...this.#memory.leftOver("edit")];
    for (const edit of leftOver.filter(hasChanges)) this.#keepAside(edit);
    const { draft, values } = this.#memory.get("edit", { draft: first, values: {} });
    if (draft) this.open(draft, values);
  }

  open(draft, values = {}) {
    if (this.isEdited) this.#keepAside(this.edit);
    this.#draft = draft;
    this.#area.value = draft.text;
    this.#area.setSelectionRange(0, 0);
    this.#area.scrollTo(0, 0);
    this.#pending = new Map(Object.entries(values));
    this.description = null;
    this.#announce("opened");
  }

  revert() {
    this.open({ ...this.#draft, text: this.#draft.opened });
  }

  setValue(name, text) {
    this.#pending.set(name, text);
    this.#announce("changed");
  }

  /** Add uploaded drawings or meshes: their digests, by name. One replaces any earlier file of its name. */
  attach(files) {
    const names = Object.keys(files).map(lastPart);
    const others = Object.entries(this.#draft.files).filter(([name]) => !names.includes(lastPart(name)));
    this.#draft = { ...this.#draft, files: { ...Object.fromEntries(others), ...files } };
    this.#announce("changed");
  }

  /** Take the server's answer to the edit that was `sent`, unless the text has been changed since. */
  acknowledge(sent, description) {
    if (![sent.draft.text, description.text].includes(this.#area.value)) return;
    replaceChangedPart(this.#area, description.text);
    this.dropValues(sent);
    this.description = description;
    this.#announce("described");
  }

  /** Stop waiting for the values that were `sent`. Any that have been changed since are still pending. */
  dropValues(sent) {
    for (const [name, text] of Object.entries(sent.values)) {
      if (this.#pending.get(name) === text) this.#pending.delete(name);
    }
  }

  /** Return the draft with every value in its text, and its description. */
  async settled() {
    const sent = this.edit;
    const description = await server.describe(sent);
    this.acknowledge(sent, description);
    return { draft: { ...sent.draft, text: description.text }, description };
  }

  goToLine(number) {
    const lines = this.#area.value.split("\n");
    const start = lines.slice(0, number - 1).reduce((sum, line) => sum + line.length + 1, 0);
    const lineHeight = parseFloat(getComputedStyle(this.#area).lineHeight);
    this.#area.focus();
    this.#area.setSelectionRange(start, start + (lines[number - 1] ?? "").length);
    this.#area.scrollTo(0, number * lineHeight - this.#area.clientHeight / 2);
  }

  #keepAside(edit) {
    const kept = { time: Date.now(), ...edit };
    const others = this.setAside.filter(({ draft }) => draft.text !== kept.draft.text);
    this.#memory.set("set aside", [kept, ...others].slice(0, MOST_EDITS_KEPT));
  }

  #announce(kind) {
    this.dispatchEvent(new Event(kind));
    this.dispatchEvent(new Event("updated"));
    const isKept = this.#memory.set("edit", this.edit);
    if (!isKept && this.isEdited) tell("This browser cannot store your edits, so press Save before a reload.");
  }
}

function hasChanges({ draft, values }) {
  return draft.text !== draft.opened || Object.keys(values).length > 0;
}

function lastPart(path) {
  return path.split(/[/\\]/).at(-1).toLowerCase();
}

/** Unlike setting the whole value, this keeps the caret and the scrolling. */
function replaceChangedPart(area, text) {
  const old = area.value;
  if (old === text) return;
  const shortest = Math.min(old.length, text.length);
  let head = 0;
  while (head < shortest && old[head] === text[head]) head += 1;
  let tail = 0;
  while (head + tail < shortest && old.at(-1 - tail) === text.at(-1 - tail)) tail += 1;
  area.setRangeText(text.slice(head, text.length - tail), head, old.length - tail, "preserve");
}

// One command: its form, and its latest run. The run goes on in the server, and is picked up again after a reload.

import { button, element, paragraph, setText } from "../dom.js";
import * as server from "../server.js";
import { repeatElement } from "../sheet.js";
import { Form } from "./form.js";
import { outcomeParts } from "./outcome.js";

const MS_BETWEEN_LOOKS = 300;
const GOING = ["running", "cancelling"];

/** Sends "busy" when `isBusy` changes. */
export class Task extends EventTarget {
  isBusy = false;

  #command;
  #shared;
  #form;
  #run;
  #starter = element("button", { type: "submit", className: "primary" }, "Run");
  #canceller = button("Cancel", () => this.#cancel(), { hidden: true });
  #progress = element("span", { role: "status" });
  #seconds = element("span", { className: "note" });
  #busyRow = element("div", { className: "progress", hidden: true }, element("progress"), this.#seconds, this.#progress);
  #refusal = element("div", { className: "refusal", role: "alert", hidden: true });
  #staleNote = paragraph("warning", "Stale: the case has changed since this was run.");
  #result = element("div", { className: "result" });

  /** `shared` has the editor, the stock list and the memory. */
  constructor(task, shared) {
    super();
    this.#command = task.command;
    this.#shared = shared;
    this.#run = shared.memory.get(`run ${task.command}`, null);
    this.#form = new Form(task, shared);
    this.#form.actions.append(this.#starter, this.#canceller);
    this.#form.element.addEventListener("submit", (event) => {
      event.preventDefault();
      if (!this.isBusy) this.#whileBusy(() => this.#start());
    });

    const outcome = element("div", { className: "outcome", tabIndex: 0, role: "group", ariaLabel: "Outcome" });
    outcome.append(this.#busyRow, this.#refusal, this.#staleNote, this.#result);
    this.element = element("div", { className: "task" }, this.#form.element, outcome);
    this.#staleNote.hidden = true;
    shared.editor.addEventListener("updated", () => this.#markIfStale());
  }

  /** Show the run that was started before a reload, if there was one. */
  resume() {
    if (this.#run) this.#whileBusy(() => this.#watch());
  }

  async #start() {
    const { editor, stock, memory } = this.#shared;
    const { draft, description } = await editor.settled();
    const request = { draft, command: this.#command, fields: this.#form.values, stock: stock.digests };
    const { number } = await server.startRun(request);
    const { needsSaving, savedName } = description;
    this.#run = { number, needsSaving, savedName, files: draft.files, mark: markOf(draft) };
    memory.set(`run ${this.#command}`, this.#run);
    await this.#watch();
  }

  async #watch() {
    this.#result.replaceChildren();
    this.#markIfStale();
    this.#canceller.hidden = false;
    let state = await server.runState(this.#run.number);
    while (GOING.includes(state.status)) {
      setText(this.#progress, state.status === "cancelling" ? "Cancelling…" : state.progress || "Running…");
      setText(this.#seconds, `${state.seconds.toFixed(0)} s`);
      await new Promise((resolve) => setTimeout(resolve, MS_BETWEEN_LOOKS));
      state = await server.runState(this.#run.number);
    }
    this.#show(state);
  }

  #show({ status, command, refusal, outcome }) {
    if (status === "failed") this.#showRefusal(refusal);
    if (status === "cancelled") this.#result.append(element("p", { role: "status" }, "Cancelled."));
    if (outcome) this.#result.append(...outcomeParts(outcome, this.#run, this.#shared.editor));
    this.#result.append(repeatElement([command], this.#run));
    this.#markIfStale();
  }

  #cancel() {
    server.cancelRun(this.#run.number).catch((error) => this.#showRefusal(error.message));
  }

  async #whileBusy(action) {
    this.#setBusy(true);
    this.#showRefusal("");
    try {
      await action();
    } catch (error) {
      if (!(error instanceof server.Refusal)) throw error;
      this.#showRefusal(error.message);
    } finally {
      this.#setBusy(false);
    }
  }

  #setBusy(isBusy) {
    if (document.activeElement === this.#canceller) this.#starter.focus();
    this.isBusy = isBusy;
    this.#starter.ariaDisabled = String(isBusy); // Unlike `disabled`, this leaves it the keyboard's focus.
    this.#canceller.hidden = true;
    this.#busyRow.hidden = !isBusy;
    this.#progress.textContent = "";
    this.#seconds.textContent = "";
    this.dispatchEvent(new Event("busy"));
  }

  #showRefusal(text) {
    this.#refusal.hidden = text === "";
    this.#refusal.replaceChildren(element("p", {}, text));
  }

  #markIfStale() {
    const { draft, values } = this.#shared.editor.edit;
    const isShown = draft !== null && this.#result.hasChildNodes();
    const isStale = isShown && (Object.keys(values).length > 0 || markOf(draft) !== this.#run.mark);
    this.#staleNote.hidden = !isStale;
    this.#result.classList.toggle("outdated", isStale);
  }
}

/** Return the 32-bit FNV-1a hash of a case and its files, which is far less to store than they are. */
function markOf({ text, files }) {
  const all = text + JSON.stringify(files);
  let hash = 0x811c9dc5;
  for (let index = 0; index < all.length; index += 1) hash = Math.imul(hash ^ all.charCodeAt(index), 0x01000193);
  return hash;
}

// Solves that follow the edits. One is in flight at a time, and the next is always of the newest edit.

import * as server from "../server.js";

// A dragged slider would never get a picture if each move cancelled the solve before. It waits this long for one.
const MS_OF_PATIENCE = 700;
const FIRST_ANSWERS = ["preview", "refusal"];

export class Live {
  #editor;
  #listener;
  #flight = null;
  #isWanted = false;
  #delay = null;

  /** `listener` gives the drive, and hears of each wait, message and end. */
  constructor(editor, listener) {
    this.#editor = editor;
    this.#listener = listener;
  }

  /** Solve the newest edit, unless another comes within `delay` ms. */
  ask(delay = 0) {
    this.#dropDelay();
    this.#listener.waiting();
    if (delay > 0) {
      this.#delay = setTimeout(() => this.ask(), delay);
      return;
    }
    this.#isWanted = true;
    if (this.#flight === null) this.#fly();
    else if (this.#flight.mayBeCancelled) this.#flight.controller.abort();
  }

  /** Hear no more of what has been asked. */
  stop() {
    this.#dropDelay();
    this.#isWanted = false;
    this.#flight?.controller.abort();
  }

  get #isOutdated() {
    return this.#isWanted || this.#delay !== null;
  }

  #dropDelay() {
    clearTimeout(this.#delay);
    this.#delay = null;
  }

  async #fly() {
    this.#isWanted = false;
    this.#flight = { controller: new AbortController(), mayBeCancelled: false };
    const patience = setTimeout(() => this.#allowCancelling(), MS_OF_PATIENCE);
    try {
      await this.#follow(this.#flight.controller.signal);
    } finally {
      clearTimeout(patience);
      this.#flight = null;
      if (this.#isWanted) this.#fly();
    }
  }

  async #follow(signal) {
    const sent = { ...this.#editor.edit, drive: this.#listener.drive };
    try {
      for await (const message of server.solve(sent, signal)) {
        if (message.kind === "draft") this.#editor.acknowledge(sent, message);
        else this.#listener.hear(message, this.#isOutdated);
        if (FIRST_ANSWERS.includes(message.kind)) this.#allowCancelling();
      }
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof server.Refusal)) throw error;
      if (!(error instanceof server.NoAnswer)) this.#editor.dropValues(sent);
      this.#listener.hear({ kind: "refusal", text: error.message }, this.#isOutdated);
    }
    if (!this.#isOutdated && !signal.aborted) this.#listener.ended();
  }

  #allowCancelling() {
    this.#flight.mayBeCancelled = true;
    if (this.#isWanted) this.#flight.controller.abort();
  }
}

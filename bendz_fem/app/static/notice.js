// The bar under the header, for messages that are not about the case's text.

import { byId } from "./dom.js";
import { Refusal } from "./server.js";

export function tell(text, { isFault = false } = {}) {
  byId("notice").classList.toggle("plain", !isFault);
  byId("notice").hidden = false;
  byId("notice-text").textContent = text;
}

export function dismiss() {
  byId("notice").hidden = true;
  byId("notice-text").textContent = "";
}

/** Do something that the server may refuse, and show the refusal if it does. */
export async function orTell(action) {
  try {
    await action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    tell(error.message, { isFault: true });
  }
}

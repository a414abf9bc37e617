// The shipped geometries, and edits that were set aside.

import { button, byId, element } from "../dom.js";
import { dismiss, orTell } from "../notice.js";
import { paintThumbnail } from "../picture/paint.js";
import { Scene } from "../picture/scene.js";
import * as server from "../server.js";

const THUMBNAIL = { width: 360, height: 220 };

export class Gallery {
  #editor;
  #cards = null;

  constructor(editor) {
    this.#editor = editor;
    byId("filter").addEventListener("input", () => this.#filter());
    byId("back").addEventListener("click", () => this.hide());
    byId("gallery").addEventListener("keydown", (event) => {
      if (event.key === "Escape" && editor.draft) this.hide();
    });
  }

  async show() {
    const { draft, setAside } = this.#editor;
    byId("bench").hidden = true;
    byId("gallery").hidden = false;
    byId("back").hidden = draft === null;
    byId("back").textContent = `Back to ${draft?.name}`;
    byId("edits").hidden = setAside.length === 0;
    byId("edit-list").replaceChildren(...setAside.map((edit) => this.#editButton(edit)));
    byId("filter").focus();
    if (this.#cards === null) await orTell(() => this.#load());
  }

  hide() {
    const hadFocus = byId("gallery").contains(document.activeElement);
    byId("gallery").hidden = true;
    byId("bench").hidden = false;
    if (hadFocus) byId("show-gallery").focus();
  }

  async #load() {
    byId("gallery-status").textContent = "Starting the solver…";
    const { entries } = await server.gallery();
    this.#cards = entries.map((entry) => this.#card(entry));
    byId("cards").replaceChildren(...this.#cards);
    this.#filter();
  }

  #card({ name, title, scene }) {
    const canvas = element("canvas", THUMBNAIL);
    paintThumbnail(canvas, new Scene(scene));
    const card = button(canvas, () => orTell(() => this.#openShipped(name)), { className: "card" });
    card.append(element("strong", {}, name), " ", element("span", {}, title));
    return card;
  }

  async #openShipped(name) {
    const draft = await server.shippedCase(name);
    dismiss();
    this.#editor.open(draft);
  }

  #editButton({ draft, values, time }) {
    const when = new Date(time).toLocaleTimeString();
    return button(`${draft.name}, ${when}`, () => this.#editor.open(draft, values));
  }

  #filter() {
    if (this.#cards === null) return;
    const words = byId("filter").value.toLowerCase().split(/\s+/);
    for (const card of this.#cards) {
      card.hidden = !words.every((word) => card.textContent.toLowerCase().includes(word));
    }
    byId("gallery-status").textContent = this.#cards.every((card) => card.hidden) ? "None has those words." : "";
  }
}

// Tabs, of which one is in the order of the Tab key, and the arrow keys choose among them.

import { button } from "./dom.js";

export class Tabs {
  #list;
  #panels;
  #memory;
  #tabs = [];

  constructor(list, panels, memory) {
    this.#list = list;
    this.#panels = panels;
    this.#memory = memory;
    list.addEventListener("keydown", (event) => this.#move(event));
  }

  /** Add a panel, and return its tab. */
  add(label, panel) {
    const index = this.#tabs.length;
    const tab = button(label, () => this.choose(index), { id: `tab-${index}`, role: "tab" });
    panel.id ||= `panel-${index}`;
    panel.role = "tabpanel";
    panel.setAttribute("aria-labelledby", tab.id);
    tab.setAttribute("aria-controls", panel.id);
    this.#list.append(tab);
    this.#panels.append(panel);
    this.#tabs.push({ tab, panel });
    return tab;
  }

  choose(chosen = this.#memory.get("tab", 0)) {
    this.#tabs.forEach(({ tab, panel }, index) => {
      tab.ariaSelected = String(index === chosen);
      tab.tabIndex = index === chosen ? 0 : -1;
      panel.hidden = index !== chosen;
    });
    this.#memory.set("tab", chosen);
  }

  #move(event) {
    const count = this.#tabs.length;
    const present = this.#tabs.findIndex(({ tab }) => tab === event.target);
    const wanted = { ArrowLeft: present - 1, ArrowRight: present + 1, Home: 0, End: count - 1 }[event.key];
    if (wanted === undefined || event.altKey) return;
    event.preventDefault();
    const next = (wanted + count) % count;
    this.choose(next);
    this.#tabs[next].tab.focus();
  }
}

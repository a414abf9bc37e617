// Build the page, and connect the header's buttons.

import { Editor } from "./case/editor.js";
import { Gallery } from "./case/gallery.js";
import { openFiles, save } from "./case/opening.js";
import { addTaskTabs } from "./commands/panels.js";
import { Stock } from "./commands/stock.js";
import { byId } from "./dom.js";
import { Memory } from "./memory.js";
import { dismiss, orTell, tell } from "./notice.js";
import { Section } from "./section.js";
import * as server from "./server.js";
import { Tabs } from "./tabs.js";

async function main() {
  const { launch, draft, tasks: listed } = await server.start();
  const memory = new Memory(launch);
  const editor = new Editor(memory);
  const stock = new Stock(memory);
  const gallery = new Gallery(editor);
  new Section(editor);

  const tabs = new Tabs(byId("tabs"), byId("panels"), memory);
  tabs.add("Cross-section", byId("section-panel"));
  const tasks = addTaskTabs(tabs, listed, { editor, stock, memory });

  connectHeader(editor, gallery);
  acceptFiles((files) => orTell(() => openFiles(files, editor, stock)));
  editor.addEventListener("opened", () => gallery.hide());
  editor.restore(draft);
  tabs.choose();
  editor.addEventListener("opened", () => tabs.choose(0));
  for (const task of tasks) task.resume();
  if (editor.draft === null) await gallery.show();
}

function connectHeader(editor, gallery) {
  byId("show-gallery").addEventListener("click", () => gallery.show());
  byId("save").addEventListener("click", () => save(editor));
  byId("revert").addEventListener("click", () => {
    editor.revert();
    byId("save").focus(); // Revert is now disabled.
    tell("The edited case is kept in the gallery, under Your edits.");
  });
  editor.addEventListener("updated", () => showInHeader(editor));
}

function showInHeader({ draft, isEdited }) {
  const attached = Object.keys(draft.files);
  document.title = `${draft.name} – bendz`;
  byId("name").textContent = isEdited ? `${draft.name} (edited)` : draft.name;
  byId("attached").textContent = attached.length > 0 ? `with ${attached.join(", ")}` : "";
  byId("save").disabled = false;
  byId("revert").disabled = !isEdited;
}

function acceptFiles(open) {
  const input = byId("files");
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  byId("open").addEventListener("click", () => input.click());
  input.addEventListener("change", async () => {
    await open([...input.files]);
    input.value = ""; // The same file may be chosen again, once it is corrected.
  });
  document.addEventListener("dragover", (event) => {
    if (hasFiles(event)) event.preventDefault();
  });
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    open([...event.dataTransfer.files]);
  });
}

byId("dismiss").addEventListener("click", dismiss);
orTell(main);

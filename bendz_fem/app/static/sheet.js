// A result as the command prints it, and the command that repeats it.

import { button, element, paragraph } from "./dom.js";

const MS_SHOWING_COPIED = 1500;

export function sheetElement({ title, grids, notes, warnings }, { hasTitle = true } = {}) {
  const sheet = element("div", { className: "sheet" });
  if (hasTitle && title) sheet.append(element("h3", {}, title));
  sheet.append(
    ...warnings.map((text) => paragraph("warning", text)),
    ...grids.map(gridElement),
    ...notes.map((text) => paragraph("note", text)),
  );
  return sheet;
}

function gridElement({ rows, columns, caption }) {
  const table = element("table");
  const hasColumns = columns.length > 0;
  if (caption) table.createCaption().append(caption);
  if (hasColumns) {
    const headings = columns.map((text) => element("th", { scope: "col" }, text));
    table.createTHead().insertRow().append(...headings);
    table.className = "columns";
  }
  const body = table.createTBody();
  for (const [first, ...rest] of rows) {
    const lead = hasColumns ? element("td", {}, first) : element("th", { scope: "row" }, first);
    body.append(element("tr", {}, lead, ...rest.map((text) => element("td", {}, text))));
  }
  return element("div", { className: "grid" }, table);
}

/** `description` is the server's, and says whether the commands need the edited text in a file. */
export function repeatElement(commands, description) {
  const lead = description.needsSaving
    ? `To repeat this, press Save for ${description.savedName}, and then run:`
    : "To repeat this:";
  return element("div", { className: "repeat" }, element("p", {}, lead), ...commands.map(commandElement));
}

function commandElement(command) {
  const code = element("code", {}, command);
  const copier = button("Copy", () => copy(code, copier));
  return element("div", { className: "command" }, code, copier);
}

async function copy(code, copier) {
  try {
    await navigator.clipboard.writeText(code.textContent);
  } catch {
    getSelection().selectAllChildren(code); // Only a page on loopback may use the clipboard.
    return;
  }
  copier.textContent = "Copied";
  setTimeout(() => (copier.textContent = "Copy"), MS_SHOWING_COPIED);
}

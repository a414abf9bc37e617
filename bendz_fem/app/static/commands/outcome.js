// What a command gave: its downloads, pictures and tables.

import { button, element, paragraph } from "../dom.js";
import { orTell } from "../notice.js";
import * as server from "../server.js";
import { sheetElement } from "../sheet.js";

/** `run` has the run's number, and the draft that it was given. */
export function outcomeParts(outcome, run, editor) {
  const parts = [];
  if (outcome.isPartial) parts.push(paragraph("warning", "This is as far as it came before it was cancelled."));
  if (!outcome.isConverged) parts.push(paragraph("warning", "The tolerance was not met."));
  if (outcome.tuned) parts.push(tunedButton(outcome.tuned, editor));
  if (outcome.files.length > 0) {
    const links = outcome.files.map((name) => download(name, run, editor));
    parts.push(element("div", { className: "downloads" }, "Download:", ...links));
  }
  for (const name of outcome.pictures) {
    parts.push(element("img", { src: server.addressOf(run.number, name), alt: name }));
  }
  if (outcome.sheet) parts.push(sheetElement(outcome.sheet));
  return parts;
}

function tunedButton({ name, value }, editor) {
  const use = ({ target }) => {
    target.closest(".outcome").focus(); // The button is hidden once the case has changed.
    editor.setValue(name, value);
  };
  return button(`Use ${name} = ${value}`, use, { className: "primary tuned" });
}

function download(name, run, editor) {
  const link = element("span", {}, element("a", { href: server.addressOf(run.number, name), download: "" }, name));
  if (name.endsWith(".toml")) {
    link.append(button("Open", () => orTell(() => openWritten(name, run, editor)), { ariaLabel: `Open ${name}` }));
  }
  return link;
}

async function openWritten(name, run, editor) {
  const draft = await server.uploadCase(await server.writtenFile(run.number, name));
  editor.open({ ...draft, files: run.files });
}

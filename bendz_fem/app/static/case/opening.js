// Files that the user chooses or drops, and the one that Save gives back.

import { element } from "../dom.js";
import { dismiss, tell } from "../notice.js";
import * as server from "../server.js";

const ATTACHMENT = /\.(dxf|msh)$/i;
const STOCK_LIST = /\.(csv|tsv|xlsx)$/i;

/** Open a case with its drawings, or add drawings to the open one. Nothing changes unless every upload succeeds. */
export async function openFiles(chosen, editor, stock) {
  const lists = chosen.filter(({ name }) => STOCK_LIST.test(name));
  const drawings = chosen.filter(({ name }) => ATTACHMENT.test(name));
  const cases = chosen.filter((file) => !lists.includes(file) && !drawings.includes(file));
  checkAtMostOne(cases, "case");
  checkAtMostOne(lists, "stock list");
  if (drawings.length > 0 && cases.length === 0 && editor.draft === null) {
    throw new server.Refusal(`${drawings[0].name}: a drawing or mesh needs a case file that names it; open both at once`);
  }

  const draft = cases.length > 0 ? await server.uploadCase(cases[0]) : null;
  const files = Object.fromEntries(await Promise.all(drawings.map(uploaded)));
  if (lists.length > 0) await stock.upload(lists[0]);

  dismiss();
  if (draft) editor.open({ ...draft, files });
  else if (drawings.length > 0) editor.attach(files);
  else if (lists.length > 0) tell(`${lists[0].name} is now the stock list, under Design.`);
}

/** Download the text. The browser chooses the folder, and takes a new name if this one is in use. */
export async function save(editor) {
  const { text, savedName } = await describedAnyway(editor);
  const href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  element("a", { href, download: savedName }).click();
}

/** Saving must work when the server has gone, or refuses the text. */
async function describedAnyway(editor) {
  try {
    return (await editor.settled()).description;
  } catch (error) {
    if (!(error instanceof server.Refusal)) throw error;
    const { draft, values } = editor.edit;
    const lacking = Object.entries(values).map(([name, text]) => `${name} = ${text}`);
    if (lacking.length > 0) tell(`The saved text does not yet have ${lacking.join(", ")}.`);
    return { text: draft.text, savedName: "edited.toml" };
  }
}

async function uploaded(file) {
  const { digest } = await server.uploadFile(file);
  return [file.name, digest];
}

function checkAtMostOne(files, kind) {
  if (files.length <= 1) return;
  const names = files.map(({ name }) => name).join(", ");
  throw new server.Refusal(`${names}: open one ${kind} at a time. Drawings end in .dxf, and meshes in .msh`);
}

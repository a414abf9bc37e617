// Every request. Paths are relative to the page's base, which holds the token.

const FORBIDDEN = 403;
const GONE = "bendz does not answer. Press Save to keep your edits, then start `bendz app` again.";

/** A message for the user, with its cause and cure. */
export class Refusal extends Error {}

export class NoAnswer extends Refusal {}

async function request(path, options) {
  const response = await orNoAnswer(fetch(path, options));
  if (response.ok) return response;
  if (response.status === FORBIDDEN) throw new NoAnswer(GONE); // Another launch has taken the port.
  const isJson = response.headers.get("content-type")?.startsWith("application/json");
  throw new Refusal(isJson ? (await response.json()).text : await response.text());
}

async function orNoAnswer(promise) {
  try {
    return await promise;
  } catch (error) {
    throw error.name === "AbortError" ? error : new NoAnswer(GONE);
  }
}

async function ask(path, method = "GET", body = undefined) {
  const response = await request(path, { method, body });
  return orNoAnswer(response.json());
}

async function upload(path, file) {
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw new Refusal(`${file.name}: cannot be read; choose files, and not a folder`);
  }
  return ask(`${path}?name=${encodeURIComponent(file.name)}`, "PUT", file);
}

export const start = () => ask("start");
export const gallery = () => ask("gallery");
export const shippedCase = (name) => ask(`gallery/${encodeURIComponent(name)}`);
export const uploadCase = (file) => upload("case", file);
export const uploadFile = (file) => upload("file", file);
export const describe = (edit) => ask("describe", "POST", JSON.stringify(edit));
export const startRun = (run) => ask("runs", "POST", JSON.stringify(run));
export const runState = (number) => ask(`runs/${number}`);
export const cancelRun = (number) => ask(`runs/${number}`, "DELETE");

export function addressOf(number, name) {
  return `runs/${number}/${name.split("/").map(encodeURIComponent).join("/")}`;
}

/** Return a file that a command wrote. */
export async function writtenFile(number, name) {
  const response = await request(addressOf(number, name));
  return new File([await response.blob()], name.split("/").at(-1));
}

/** Yield the messages of a solve as they come. Aborting the signal cancels it. */
export async function* solve(edit, signal) {
  const response = await request("solve", { method: "POST", body: JSON.stringify(edit), signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (;;) {
    const { value, done } = await orNoAnswer(reader.read());
    if (done) return;
    const lines = value.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop();
    for (const line of lines) {
      signal.throwIfAborted();
      yield JSON.parse(line);
    }
  }
}

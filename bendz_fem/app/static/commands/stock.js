// The uploaded stock list, which every form shares.

import * as server from "../server.js";

/** Sends "changed". */
export class Stock extends EventTarget {
  #memory;
  #list;

  constructor(memory) {
    super();
    this.#memory = memory;
    this.#list = memory.get("stock", { name: "", digest: "" });
  }

  /** Empty if there is none. */
  get name() {
    return this.#list.name;
  }

  /** What a request needs. */
  get digests() {
    return this.name ? { [this.name]: this.#list.digest } : {};
  }

  async upload(file) {
    const { digest } = await server.uploadFile(file);
    this.#keep({ name: file.name, digest });
  }

  remove() {
    this.#keep({ name: "", digest: "" });
  }

  #keep(list) {
    this.#list = list;
    this.#memory.set("stock", list);
    this.dispatchEvent(new Event("changed"));
  }
}

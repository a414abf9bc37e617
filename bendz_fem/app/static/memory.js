// What survives a reload. Each tab has its own; a new tab starts from what any tab stored last.

const PREFIX = "bendz ";
const STORES = ["sessionStorage", "localStorage"];

export class Memory {
  #prefix;
  #earlier = new Map();

  /** `launch` names this run of the server, whose uploads and results end with it. */
  constructor(launch) {
    this.#prefix = `${PREFIX}${launch} `;
    this.#takeOutOtherLaunches();
  }

  get(key, fallback) {
    for (const store of STORES) {
      const stored = attempt(() => window[store].getItem(this.#prefix + key));
      if (stored) return JSON.parse(stored);
    }
    return fallback;
  }

  /** Return what earlier launches on this port left under a key. It is no longer stored. */
  leftOver(key) {
    const entries = [...this.#earlier].filter(([name]) => name.endsWith(` ${key}`));
    return entries.map(([, stored]) => JSON.parse(stored));
  }

  /** Return whether it could be kept. */
  set(key, value) {
    const stored = JSON.stringify(value);
    return STORES.map((store) => this.#put(store, this.#prefix + key, stored)).includes(true);
  }

  #put(store, key, stored) {
    attempt(() => window[store].removeItem(key)); // If the new value does not fit, the old must not stand for it.
    return attempt(() => {
      window[store].setItem(key, stored);
      return true;
    });
  }

  #takeOutOtherLaunches() {
    for (const store of STORES) {
      const keys = attempt(() => Object.keys(window[store])) ?? [];
      const others = keys.filter((key) => key.startsWith(PREFIX) && !key.startsWith(this.#prefix));
      for (const key of others) {
        if (!this.#earlier.has(key)) this.#earlier.set(key, window[store].getItem(key));
        window[store].removeItem(key);
      }
    }
  }
}

/** A browser's storage may be turned off, or full. */
function attempt(action) {
  try {
    return action();
  } catch {
    return null;
  }
}

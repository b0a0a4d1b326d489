import type { ServerResponse } from "node:http";

interface Entry {
  readonly response: ServerResponse;
  at: number;
}

/**
 * The responses that have not closed. It is no Set, because a Set that changes this often leaves a chain of outgrown
 * tables behind it, which keeps every request in memory until the next full collection.
 */
export class OpenResponses {
  readonly #entries: Entry[] = [];

  get size(): number {
    return this.#entries.length;
  }

  add(response: ServerResponse): void {
    if (response.destroyed) return;
    const entry = { response, at: this.#entries.length };
    this.#entries.push(entry);
    response.once("close", () => this.#remove(entry));
  }

  list(): ServerResponse[] {
    return this.#entries.map(({ response }) => response);
  }

  /** The last entry takes its place. */
  #remove(entry: Entry): void {
    const last = this.#entries.pop() as Entry;
    if (last === entry) return;
    last.at = entry.at;
    this.#entries[last.at] = last;
  }
}

import { setImmediate as nextTurn } from "node:timers/promises";
import type { Opened } from "../containers/directory.ts";

/** A smaller page is read in less time than a round trip takes. */
const LEAST_LENGTH = 64 * 1024;
/** Past this, no more is read ahead, so that a crowd of syncing devices costs no extra work. */
const MOST_HELD_LENGTH = 16 * 1024 * 1024;
const KEEP_MS = 10_000;

interface Held<Page> {
  page: Promise<Page | undefined>;
  length: number;
  expiry: NodeJS.Timeout;
}

/** Reads the next page of a long sync while the caller is still taking in the last. */
export class ReadAhead<Page> {
  readonly #held = new Map<string, Held<Page>>();
  #length = 0;

  constructor(private readonly lengthOf: (page: Page) => number) {}

  /** `key` names the request that will follow `last`. */
  start(key: string, last: Page, read: () => Promise<Page | undefined>): void {
    const length = this.lengthOf(last);
    if (length < LEAST_LENGTH || this.#length + length > MOST_HELD_LENGTH || this.#held.has(key)) return;
    // The last page leaves first. A failure shows again when the caller asks.
    const page = nextTurn()
      .then(read)
      .then((body) => body && this.#weigh(key, held, body))
      .catch(() => undefined);
    const held: Held<Page> = { page, length, expiry: setTimeout(() => this.take(key), KEEP_MS).unref() };
    this.#held.set(key, held);
    this.#length += length;
  }

  /** Check the page with `stillHolds` before it is sent. */
  take(key: string): Promise<Page | undefined> | undefined {
    const held = this.#held.get(key);
    if (!held) return undefined;
    this.#held.delete(key);
    this.#length -= held.length;
    clearTimeout(held.expiry);
    return held.page;
  }

  /** Room was made for a page like the last. One that is much larger is dropped if there is none. */
  #weigh(key: string, held: Held<Page>, body: Page): Page | undefined {
    if (this.#held.get(key) !== held) return body;
    const growth = this.lengthOf(body) - held.length;
    if (this.#length + growth > MOST_HELD_LENGTH) return undefined;
    held.length += growth;
    this.#length += growth;
    return body;
  }
}

/** Whether reading the page again would give the same. */
export function stillHolds(page: Opened, { container, rights }: Opened): boolean {
  const then = page.container;
  return (
    then.id === container.id &&
    then.epoch === container.epoch &&
    then.position === container.position &&
    then.purgedThrough === container.purgedThrough &&
    then.configVersion === container.configVersion &&
    then.template === container.template &&
    page.rights.view === rights.view &&
    page.rights.digest === rights.digest
  );
}

import type { Container } from "../../store/container.ts";
import type { StoredRecord } from "../../store/stored-record.ts";

/** What one transaction of this server wrote in a container, so that subscribers who were up to date need no read. */
export interface Advance {
  before: Container;
  after: Container;
  records: readonly StoredRecord[];
  /** About the size of the records. */
  bytes: number;
  sequences: ReadonlyMap<string, number>;
}

/** Without an advance, something changed and the listener must look for itself. With one, others may have gone by. */
export type FeedListener = (advance?: Advance) => void;

/** About a millisecond of sending. */
const LISTENERS_PER_TURN = 50;

/**
 * Those who watch one container. They are woken a slice at a time, in rotation, so that writers never wait for a large
 * audience, and a listener whose turn comes after several commits gets them in one page.
 */
export class Audience {
  readonly #listeners = new Set<FeedListener>();
  readonly #due = new Set<FeedListener>();
  #latest: Advance | undefined;
  #waking = false;

  get size(): number {
    return this.#listeners.size;
  }

  add(listener: FeedListener): void {
    this.#listeners.add(listener);
  }

  delete(listener: FeedListener): boolean {
    this.#due.delete(listener);
    return this.#listeners.delete(listener);
  }

  wake(advance?: Advance): void {
    this.#latest = advance;
    for (const listener of this.#listeners) this.#due.add(listener);
    if (!this.#waking) this.#wakeSlice();
  }

  readonly #wakeSlice = (): void => {
    let room = LISTENERS_PER_TURN;
    for (const listener of this.#due) {
      if (room-- === 0) break;
      this.#due.delete(listener);
      listener(this.#latest);
    }
    this.#waking = this.#due.size > 0;
    if (this.#waking) setImmediate(this.#wakeSlice);
    else this.#latest = undefined;
  };
}

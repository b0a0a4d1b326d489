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
const LISTENERS_PER_TURN = 25;
/** Joining copies a list for each slice of the audience. Past these, one read of the store costs less. */
const MOST_JOINED_RECORDS = 100;
const MOST_JOINED_BYTES = 64 * 1024;

/** What the listeners that fell due together have yet to be told. */
interface News {
  advance: Advance | undefined;
}

/** Both advances as one, or only the later if something came between them or they are large. */
function join(earlier: Advance | undefined, later: Advance | undefined): Advance | undefined {
  if (!earlier || !later || !isSameState(earlier.after, later.before)) return later;
  const bytes = earlier.bytes + later.bytes;
  if (bytes > MOST_JOINED_BYTES || earlier.records.length + later.records.length > MOST_JOINED_RECORDS) return later;
  const isLatest = (record: StoredRecord): boolean =>
    !later.records.some(({ collection, id }) => id === record.id && collection === record.collection);
  return {
    before: earlier.before,
    after: later.after,
    records: [...earlier.records.filter(isLatest), ...later.records],
    bytes,
    sequences: new Map([...earlier.sequences, ...later.sequences]),
  };
}

function isSameState(a: Container, b: Container): boolean {
  const hasSameRecords = a.position === b.position && a.epoch === b.epoch && a.purgedThrough === b.purgedThrough;
  return hasSameRecords && a.configVersion === b.configVersion && a.template === b.template;
}

/**
 * Those who watch one container. They are woken a slice at a time, in rotation, so that writers never wait for a large
 * audience, and a listener whose turn comes after several commits gets them in one page.
 */
export class Audience {
  readonly #listeners = new Set<FeedListener>();
  readonly #due = new Map<FeedListener, News>();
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
    for (const waiting of new Set(this.#due.values())) waiting.advance = join(waiting.advance, advance);
    const news = { advance };
    for (const listener of this.#listeners) if (!this.#due.has(listener)) this.#due.set(listener, news);
    if (!this.#waking) this.#wakeSlice();
  }

  readonly #wakeSlice = (): void => {
    let room = LISTENERS_PER_TURN;
    for (const [listener, { advance }] of this.#due) {
      if (room-- === 0) break;
      this.#due.delete(listener);
      listener(advance);
    }
    this.#waking = this.#due.size > 0;
    if (this.#waking) setImmediate(this.#wakeSlice);
  };
}

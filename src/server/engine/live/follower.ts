import type { Release } from "../../access/budgets/work.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import { authorize, requireSync } from "../containers/directory.ts";
import { type Page, type PageQuery, pageBytes } from "../pull/page-reader.ts";
import type { Advance } from "./feed.ts";
import type { Waiter } from "./waiters.ts";

/** One subscriber, and where it stands in its container. */
export interface Subscriber extends PageQuery {
  ref: string;
  containerId: string;
  rights: Rights;
  deviceId: string | null;
  viewKey?: string;
  /** Gives back the memory of the page that it was given last. */
  release?: Release | undefined;
}

/** A page this small costs less than its subscription's own state, and is neither charged nor kept waiting. */
const SMALL_BYTES = 4 * 1024;

/** Counts a page against its subscriber until the next is asked for, which is once the peer has taken this one. */
export function chargePage(subscriber: Subscriber, page: Page): void {
  const bytes = pageBytes(page);
  if (bytes > SMALL_BYTES) subscriber.release = subscriber.work.note(bytes, page.shareKey);
}

/** What a follower needs of the engine. */
export interface PageSource {
  open(caller: Caller, ref: string): Promise<Pick<Subscriber, "containerId" | "rights">>;
  watch(containerId: string, listener: (advance?: Advance) => void): () => void;
  /** Undefined if the advance does not continue the follower's cursor. */
  fromAdvance(advance: Advance, subscriber: Subscriber, lastSequence: number | null): Page | undefined;
  /** It waits until the subscriber has room, and charges the page. */
  fromStore(subscriber: Subscriber): Promise<Page>;
  sent(subscriber: Subscriber, page: Page): void;
}

/** A subscriber whose scope sees no change still gets a newer cursor this often. */
const CURSOR_REFRESH_MS = 60_000;

const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

/**
 * Pages up to the present, then one whenever something changes. The next is read only when it is asked for.
 * It is no generator, because a sleeping generator would keep its last page in memory.
 */
export class Follower implements AsyncIterableIterator<Page> {
  #subscriber: Subscriber | undefined;
  #stopWatching: (() => void) | undefined;
  /** Only the latest is held. If one was skipped, this one does not fit the cursor, and the store is read. */
  #advance: Advance | undefined;
  #last: { hasMore: boolean; lastSequence: number | null; sentAt: number } | undefined;
  #isAsked = false;
  #closed = false;

  constructor(
    private readonly source: PageSource,
    private readonly waiter: Waiter,
    private readonly request: Omit<Subscriber, "containerId" | "rights">,
  ) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<Page, undefined>> {
    this.#isAsked = true;
    try {
      const subscriber = this.#subscriber ?? (await this.#open());
      while (await this.#nextRound(subscriber)) {
        if (this.#isCostly(subscriber)) await subscriber.work.pace();
        const page = this.#fromAdvance(subscriber) ?? (await this.source.fromStore(subscriber));
        if (this.#moveTo(page, subscriber)) return { done: false, value: page };
      }
    } catch (error) {
      void this.return();
      if (!this.request.work.hasEnded) throw error;
    } finally {
      this.#isAsked = false;
    }
    return this.return();
  }

  async return(): Promise<IteratorReturnResult<undefined>> {
    this.#closed = true;
    this.#subscriber?.release?.();
    this.#stopWatching?.();
    this.waiter.wake();
    this.waiter.close();
    return DONE;
  }

  async #open(): Promise<Subscriber> {
    const subscriber = { ...this.request, ...(await this.source.open(this.request.caller, this.request.ref)) };
    if (this.#closed) return subscriber;
    this.#stopWatching = this.source.watch(subscriber.containerId, (advance) => {
      // One whose peer is not reading would keep a large advance for as long as that lasts.
      this.#advance = this.#isAsked || (advance?.bytes ?? 0) <= SMALL_BYTES ? advance : undefined;
      if (!advance) this.waiter.doubtful = true;
      this.waiter.wake();
    });
    this.#subscriber = subscriber;
    return subscriber;
  }

  /** False once the subscriber has gone. */
  #nextRound(subscriber: Subscriber): Promise<boolean> | boolean {
    subscriber.release?.();
    subscriber.release = undefined;
    if (this.#closed || !this.#last) return !this.#closed;
    return this.waiter.wait().then((isWanted) => isWanted && !this.#closed);
  }

  #isCostly({ scope }: Subscriber): boolean {
    return scope.entries !== null || (this.#advance?.bytes ?? 0) > SMALL_BYTES;
  }

  #fromAdvance(subscriber: Subscriber): Page | undefined {
    const advance = this.waiter.doubtful ? undefined : this.#advance;
    this.#advance = undefined;
    this.waiter.doubtful = false;
    if (!advance || !this.#last || this.#last.hasMore) return undefined;
    // A read from the store waits for room, and keeps no advance in memory meanwhile.
    if (advance.bytes > SMALL_BYTES && !subscriber.work.hasRoom()) return undefined;
    const page = this.source.fromAdvance(advance, subscriber, this.#last.lastSequence);
    if (page) chargePage(subscriber, page);
    return page;
  }

  /** Returns whether the page has anything to tell. */
  #moveTo(page: Page, subscriber: Subscriber): boolean {
    const { hasMore, lastSequence } = page;
    const last = this.#last;
    const now = Date.now();
    const stale = last && page.next.position !== subscriber.from?.position && now - last.sentAt > CURSOR_REFRESH_MS;
    // The page may have been read for another caller, and this one's credential may have lapsed since.
    const opened = authorize(subscriber.caller, page.container, subscriber.ref, "VIEWER");
    requireSync(opened, subscriber.ref);
    subscriber.rights = opened.rights;
    subscriber.from = page.next;
    this.source.sent(subscriber, page);
    if (hasMore) setImmediate(this.waiter.wake);
    if (last && page.isEmpty && !hasMore && !last.hasMore && lastSequence === last.lastSequence && !stale) return false;
    this.#last = { hasMore, lastSequence, sentAt: now };
    return true;
  }
}

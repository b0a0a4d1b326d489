import { newId } from "../../core/ids.ts";
import type { SyncRecord } from "../../core/model.ts";
import { hasCode } from "../errors.ts";
import type { Entry, Meta, Page } from "../replica/entries.ts";
import { pack } from "../replica/row.ts";
import { ignore, Queue } from "../timing.ts";
import { type PageFieldsFragment, PullDeltaDocument, PullDocument } from "../transport/operations.generated.ts";
import type { SyncContext } from "./context.ts";
import { sweep } from "./set-aside.ts";

/** What a page was asked for with. It may only be stored on top of the same. */
export type Place = Pick<Meta, "cursor" | "deviceId" | "scope">;

export function placeOf({ cursor, deviceId, scope }: Place): Place {
  return { cursor, deviceId, scope };
}

export function samePlace(a: Place, b: Place): boolean {
  return JSON.stringify(placeOf(a)) === JSON.stringify(placeOf(b));
}

/** Expiries in a row after which a pull gives up, and is tried again later. */
const MAX_RESTARTS = 5;

/** Brings the server's pages into the replica. Each is stored with its cursor, so a crash repeats at most one. */
export class Puller {
  readonly #queue = new Queue();
  #limit: number;

  constructor(
    private readonly context: SyncContext,
    private readonly onBase: () => void,
  ) {
    this.#limit = context.session.pageSize;
  }

  /** Resolves once the copy holds all that the server had when it was called. */
  pull(container: string, signal: AbortSignal): Promise<void> {
    return this.#queue.run(async () => {
      for (let restarts = 0; ; ) {
        const place = placeOf(this.context.replica.meta);
        try {
          if (await this.#readToEnd(container, place, signal)) return;
        } catch (error) {
          if (hasCode(error, "CURSOR_EXPIRED") && restarts++ < MAX_RESTARTS) await this.#restart(place, error.details);
          else if (hasCode(error, "LIMIT_EXCEEDED") && this.#mayShrink(error.details.limit)) this.#limit >>= 1;
          else throw error;
        }
      }
    });
  }

  /** Stores a page from a stream. False if the replica is not where the page starts or ends. */
  receive(from: Place, page: PageFieldsFragment): Promise<boolean> {
    return this.#queue.run(() => this.#store(from, page));
  }

  #mayShrink(limit: unknown): boolean {
    return this.#limit > 1 && !/storage|filter|name/i.test(String(limit));
  }

  async #readToEnd(container: string, start: Place, signal: AbortSignal): Promise<boolean> {
    const { session, replica, progress } = this.context;
    const isDelta = replica.meta.phase === "delta";
    const ask = (place: Place) => {
      const variables = { container, ...place, cursor: place.cursor as string, limit: this.#limit };
      const answer = session.http.request(isDelta ? PullDeltaDocument : PullDocument, variables, signal);
      answer.catch(ignore);
      return answer;
    };
    let done = 0;
    for (let place = start, answer = ask(place); ; ) {
      const { page } = await answer.catch((error) => {
        // An expiry belongs to the place that was asked for, which may be past the one that the pull began at.
        Object.assign(start, place);
        throw error;
      });
      const next = { ...place, cursor: page.cursor };
      if (page.hasMore) {
        answer = ask(next);
        // Lets the request leave, so that the server reads the next page while this one is stored.
        await new Promise((resolve) => (globalThis.setImmediate ?? queueMicrotask)(resolve as () => void));
      }
      if (!(await this.#store(place, page))) return false;
      done += page.items.length;
      if (done > 0 || !isDelta) {
        const finished = !page.hasMore;
        progress({ phase: isDelta ? "delta" : "base", done, total: finished ? done : undefined, finished });
      }
      if (!page.hasMore) break;
      place = next;
    }
    if (!isDelta) this.onBase();
    return true;
  }

  async #store(from: Place, { items, evicted, cursor, hasMore, revision, lastSequence }: PageFieldsFragment) {
    const { replica, journal } = this.context;
    const end = hasMore ? undefined : { revision, lastSequence: lastSequence ?? 0 };
    const page: Page = { t: "page", rows: (items as SyncRecord[]).map(pack), evicted, cursor, end };
    let fits = false;
    let replaced = false;
    await journal.append(() => {
      const { meta } = replica;
      const starts = samePlace(meta, from);
      fits = starts || samePlace(meta, { ...from, cursor });
      replaced = starts && !!end && meta.phase === "resync";
      return starts && !this.#isIdle(page) ? this.#entriesFor(page) : [];
    });
    // What left the scope or the user's rights leaves the disk too.
    if (replaced) await journal.compact().catch(ignore);
    return fits;
  }

  #isIdle({ cursor, end, rows, evicted }: Page): boolean {
    const { meta, staged } = this.context.replica;
    const empty = rows.length + evicted.length + staged.length === 0;
    return (
      empty &&
      meta.phase === "delta" &&
      meta.complete &&
      cursor === meta.cursor &&
      end?.lastSequence === meta.lastSequence
    );
  }

  #entriesFor(page: Page): Entry[] {
    const { meta, outbox } = this.context.replica;
    const entries: Entry[] = [page];
    if (!page.end) return entries;
    const { lastSequence } = page.end;
    if (meta.phase === "resync") {
      const { gone, aside } = sweep(this.context, page);
      entries[0] = { ...page, evicted: [...page.evicted, ...gone] };
      if (aside.length > 0) entries.push({ t: "answer", rejections: aside });
    }
    // Commits that were accepted, but are not in the backup, are sent again.
    if (meta.restored && lastSequence < meta.restored.accepted) entries.push({ t: "rewind", next: lastSequence + 1 });
    // A copy of this storage has been pushing. With commits in the outbox, the pusher first learns which it sent.
    else if (lastSequence > meta.numbered && outbox.commits.size === 0) {
      entries.push({ t: "rewind", next: 1, deviceId: newId() });
    }
    return entries;
  }

  #restart(place: Place, { reason, keptUntil = 0 }: Readonly<Record<string, unknown>>): Promise<void> {
    const { replica, journal } = this.context;
    return journal.append(() => {
      const { meta, outbox } = replica;
      if (!samePlace(meta, place)) return [];
      if (reason !== "RESTORED") return [{ t: "restart" }];
      const accepted = [...outbox.numbered].findLast((commit) => commit.accepted)?.sequence ?? meta.lastSequence;
      return [{ t: "restart", meta: { restored: meta.restored ?? { keptUntil: keptUntil as number, accepted } } }];
    });
  }
}

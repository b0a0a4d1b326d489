import { newId } from "../../core/ids.ts";
import type { SyncRecord } from "../../core/model.ts";
import { type PageFieldsFragment, PullDeltaDocument, PullDocument } from "../../protocol/operations.generated.ts";
import { createQueue, ignore } from "../../protocol/timing.ts";
import { hasCode } from "../errors.ts";
import type { Entry, Meta, Page } from "../replica/entries.ts";
import { pack } from "../replica/row.ts";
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
export interface Puller {
  /** Resolves once the copy holds all that the server had when it was called. */
  pull(container: string, signal: AbortSignal): Promise<void>;
  /** Stores a page from a stream. False if the replica is not where the page starts or ends. */
  receive(from: Place, page: PageFieldsFragment): Promise<boolean>;
}

export function createPuller(context: SyncContext, onBase: () => void): Puller {
  const { session, replica, journal, progress } = context;
  const { outbox } = replica;
  const queue = createQueue();
  let limit = session.pageSize;
  /** Of the page that is being waited for. */
  let place: Place;

  /** False if another tab, or a change of scope, moved the replica meanwhile. */
  async function readToEnd(container: string, signal: AbortSignal): Promise<boolean> {
    const isDelta = replica.meta.phase === "delta";
    const ask = (cursor: string | null) => {
      const variables = { container, ...place, cursor: cursor as string, limit };
      const answer = session.http.request(isDelta ? PullDeltaDocument : PullDocument, variables, signal);
      answer.catch(ignore);
      return answer;
    };
    place = placeOf(replica.meta);
    for (let done = 0, finished = false, answer = ask(place.cursor); !finished; ) {
      const { page } = await answer;
      finished = !page.hasMore;
      if (!finished) {
        answer = ask(page.cursor);
        // Lets the request leave, so that the server reads the next page while this one is stored.
        await new Promise<void>(globalThis.setImmediate ?? queueMicrotask);
      }
      if (!(await store(place, page))) return false;
      place.cursor = page.cursor;
      done += page.items.length;
      if (done || !isDelta)
        progress({ phase: isDelta ? "delta" : "base", done, total: finished ? done : undefined, finished });
    }
    if (!isDelta) onBase();
    return true;
  }

  async function store(from: Place, { items, evicted, cursor, hasMore, revision, lastSequence }: PageFieldsFragment) {
    const end = hasMore ? undefined : { revision, lastSequence: lastSequence ?? 0 };
    const page: Page = { t: "page", rows: (items as SyncRecord[]).map(pack), evicted, cursor, end };
    let fits = false;
    let replaced = false;
    await journal.append(() => {
      const { meta } = replica;
      const starts = samePlace(meta, from);
      const isIdle = cursor === meta.cursor && end?.lastSequence === meta.lastSequence && meta.complete;
      fits = starts || samePlace(meta, { ...from, cursor });
      replaced = starts && !!end && meta.phase === "resync";
      return starts && !(isIdle && meta.phase === "delta" && !replica.staged[0]) ? entriesFor(page) : [];
    });
    // What left the scope or the user's rights leaves the disk too.
    if (replaced) await journal.compact();
    return fits;
  }

  function entriesFor(page: Page): Entry[] {
    const { phase, restored, numbered } = replica.meta;
    if (!page.end) return [page];
    const { lastSequence } = page.end;
    const entries = phase === "resync" ? sweep(context, page) : [page];
    // Commits that were accepted, but are not in the backup, are sent again.
    if (restored && lastSequence < restored.accepted) return [...entries, { t: "rewind", next: lastSequence + 1 }];
    // A copy of this storage has been pushing. With commits in the outbox, the pusher first learns which it sent.
    const isCopied = lastSequence > numbered && outbox.commits.size === 0;
    return isCopied ? [...entries, { t: "rewind", next: 1, deviceId: newId() }] : entries;
  }

  function restartEntries({ reason, keptUntil }: { reason?: string; keptUntil?: number }): Entry[] {
    const { meta } = replica;
    const accepted = outbox.inOrder().findLast((commit) => commit.accepted)?.sequence ?? meta.lastSequence;
    const restored = meta.restored ?? (reason === "RESTORED" ? { keptUntil: keptUntil ?? 0, accepted } : null);
    return samePlace(meta, place) ? [{ t: "restart", meta: { restored } }] : [];
  }

  return {
    receive: (from, page) => queue(() => store(from, page)),
    pull: (container, signal) =>
      queue(async () => {
        for (let restarts = 0; ; ) {
          try {
            if (await readToEnd(container, signal)) return;
          } catch (error) {
            const isTooLarge = hasCode(error, "LIMIT_EXCEEDED") && /page|cost/i.test(error.details.limit as string);
            if (isTooLarge && limit > 1) limit >>= 1;
            else if (hasCode(error, "CURSOR_EXPIRED") && restarts++ < MAX_RESTARTS) {
              await journal.append(() => restartEntries(error.details));
            } else throw error;
          }
        }
      }),
  };
}

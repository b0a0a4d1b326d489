import { newId } from "../../core/ids.ts";
import type { SyncRecord } from "../../core/model.ts";
import { hasCode } from "../../protocol/failures.ts";
import { readSyncPage, type SyncPage, walkPages } from "../../protocol/pages.ts";
import { createQueue } from "../../protocol/timing.ts";
import type { Entry, Meta, Page } from "../replica/entries.ts";
import { pack } from "../replica/row.ts";
import type { SyncContext } from "./context.ts";
import { recheckEntries, sweep } from "./set-aside.ts";

/** What a page was asked for with. It may only be stored on top of the same. */
export type Bookmark = Pick<Meta, "cursor" | "deviceId" | "scope">;

export function bookmarkOf({ cursor, deviceId, scope }: Bookmark): Bookmark {
  return { cursor, deviceId, scope };
}

export function isSameBookmark(a: Bookmark, b: Bookmark): boolean {
  return a.cursor === b.cursor && a.deviceId === b.deviceId && JSON.stringify(a.scope) === JSON.stringify(b.scope);
}

/** Expiries in a row after which a pull gives up, and is tried again later. */
const MAX_RESTARTS = 5;

/** Brings the server's pages into the replica. Each is stored with its cursor, so a crash repeats at most one. */
export interface Puller {
  /** Resolves once the copy holds all that the server had when it was called. */
  pull(container: string, signal: AbortSignal): Promise<void>;
  /** Stores a page from a stream. False if the replica is not where the page starts or ends. */
  receive(from: Bookmark, page: SyncPage): Promise<boolean>;
}

export function createPuller(context: SyncContext, onBaseSynced: () => void): Puller {
  const { session, replica, journal, progress } = context;
  const { outbox } = replica;
  const inTurn = createQueue();
  const size = { limit: session.pageSize };

  /** Moves the bookmark along. False if another tab, or a change of scope, moved the replica meanwhile. */
  async function readToEnd(container: string, bookmark: Bookmark, signal: AbortSignal): Promise<boolean> {
    const phase = replica.meta.phase === "delta" ? "delta" : "base";
    let done = 0;
    const last = await walkPages({
      from: bookmark.cursor,
      size,
      readAhead: true,
      read: (cursor, limit) => readSyncPage(session.server, phase, { container, ...bookmark, cursor, limit }, signal),
      async take(page) {
        if (!(await store(bookmark, page))) return false;
        bookmark.cursor = page.cursor;
        done += page.items.length;
        const finished = !page.hasMore;
        if (done > 0 || phase === "base") progress({ phase, done, total: finished ? done : undefined, finished });
        return true;
      },
    });
    if (last && phase === "base") onBaseSynced();
    return last !== undefined;
  }

  async function store(from: Bookmark, received: SyncPage): Promise<boolean> {
    const { items, evicted, cursor, hasMore, revision, lastSequence } = received;
    const end = hasMore ? undefined : { revision, lastSequence: lastSequence ?? 0 };
    const page: Page = { t: "page", rows: (items as SyncRecord[]).map(pack), evicted, cursor, end };
    let fits = false;
    let endsResync = false;
    await journal.append(() => {
      const { meta } = replica;
      const followsOn = isSameBookmark(meta, from);
      const isStoredAlready = isSameBookmark(meta, { ...from, cursor });
      fits = followsOn || isStoredAlready;
      endsResync = followsOn && !hasMore && meta.phase === "resync";
      return followsOn && !bringsNothing(page) ? entriesFor(page) : [];
    });
    // What left the scope or the user's rights leaves the disk too.
    if (endsResync) await journal.compact();
    return fits;
  }

  /** An idle device that polls must not grow its log. */
  function bringsNothing({ cursor, end }: Page): boolean {
    const { meta, staged } = replica;
    const isCaughtUp = meta.complete && meta.phase === "delta" && staged.length === 0;
    return isCaughtUp && cursor === meta.cursor && end?.lastSequence === meta.lastSequence;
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

  /** Starts a base sync, unless another tab has moved on from the cursor that expired. */
  function restartEntries(expired: Bookmark, { reason, keptUntil }: { reason?: string; keptUntil?: number }): Entry[] {
    const { meta } = replica;
    if (!isSameBookmark(meta, expired)) return [];
    const accepted = outbox.inOrder().findLast((commit) => commit.accepted)?.sequence ?? meta.lastSequence;
    const restored = meta.restored ?? (reason === "RESTORED" ? { keptUntil: keptUntil ?? 0, accepted } : null);
    return [{ t: "restart", meta: { restored } }];
  }

  async function pull(container: string, signal: AbortSignal): Promise<void> {
    for (let restarts = 0; ; ) {
      const bookmark = bookmarkOf(replica.meta);
      try {
        if (!(await readToEnd(container, bookmark, signal))) continue;
        // Only after a delta, since giving up the cursor sooner would hide a restore.
        if (recheckEntries(replica.meta).length === 0) return;
        await journal.append(() => recheckEntries(replica.meta));
      } catch (error) {
        if (!hasCode(error, "CURSOR_EXPIRED") || restarts >= MAX_RESTARTS) throw error;
        restarts++;
        await journal.append(() => restartEntries(bookmark, error.details));
      }
    }
  }

  return {
    receive: (from, page) => inTurn(() => store(from, page)),
    pull: (container, signal) => inTurn(() => pull(container, signal)),
  };
}

import { createQueue, ignore } from "../../protocol/timing.ts";
import { closedError, damaged, erased } from "../errors.ts";
import type { LogTail, Partition } from "../storage/storage.ts";
import { type Commit, commitEntries, type Entry, resetEntry } from "./entries.ts";
import { LogSize } from "./log-size.ts";
import { recoveryEntries } from "./recovery.ts";
import { Replica } from "./replica.ts";

/**
 * Keeps a replica and its log in step. An entry is applied only after it is on disk, and is written only on top of the
 * state that it was computed from, so tabs and processes can share a log without locks.
 */
export interface Journal {
  load(): Promise<void>;
  /** Takes in what other tabs wrote, after this tab's own waiting writes. */
  refresh(): Promise<void>;
  /** `plan` reads the replica, and runs again if another tab wrote first. A leading reset replaces the whole log. */
  append(plan: () => Entry[]): Promise<void>;
  /** Shows a commit at once. Invariant 1: resolves when it is on disk, with the others of its batch. */
  commit(commit: Commit): Promise<void>;
  /** Rewrites the log as the present state, which erases what was deleted. If that fails, the old log stands. */
  compact(): Promise<unknown>;
  /** Refuses new writes, and resolves when the waiting ones are done. */
  close(reason?: Error): Promise<void>;
}

export interface JournalEvents {
  /** The log cannot be understood, and the journal has closed. */
  onBroken(error: Error): void;
  /** The log was erased from outside, and has been written again from memory. */
  onRecovered(): void;
}

/** Commits that go to disk in one write. */
interface Batch {
  readonly commits: Commit[];
  readonly saved: Promise<void>;
}

export function createJournal(partition: Partition, log: string, replica: Replica, events: JournalEvents): Journal {
  const { outbox } = replica;
  const queue = createQueue();
  const size = new LogSize();
  /** Of the last entry that the replica has taken in. */
  let position = 0;
  /** The batch that new commits may still join. */
  let openBatch: Batch | undefined;
  /** While this is set, `position` belongs to a log that is gone. */
  let isErased = false;
  let closed: Error | undefined;

  function enqueue<R>(task: () => Promise<R>): Promise<R> {
    // Later commits must not slip into a batch that is ahead of this task.
    openBatch = undefined;
    return closed ? Promise.reject(closed) : queue(task);
  }
  const append = (plan: () => Entry[]): Promise<void> => enqueue(async () => apply(await write(plan)));
  const refresh = (): Promise<void> => enqueue(catchUp);
  const compact = (): Promise<unknown> => enqueue(() => write(() => replica.snapshot())).catch(ignore);
  const stopWatching = partition.onErased?.(() => void refresh().catch(ignore));

  function startBatch(): Batch {
    const commits: Commit[] = [];
    return { commits, saved: enqueue(() => save(commits)) };
  }

  async function save(commits: Commit[]): Promise<void> {
    if (openBatch?.commits === commits) openBatch = undefined;
    try {
      await write(() => commitEntries(commits));
    } catch (error) {
      for (const commit of commits) outbox.remove(commit);
      throw error;
    } finally {
      for (const commit of commits) outbox.unsaved.delete(commit);
      replica.settle();
    }
  }

  /** Resolves to the entries that were written, which are yet to be applied. */
  async function write(plan: () => Entry[]): Promise<Entry[]> {
    if (isErased) await catchUp();
    while (true) {
      const entries = plan();
      if (entries.length === 0) return entries;
      const texts = await storeAfter(position, entries);
      if (texts) {
        position += texts.length;
        size.count(entries, texts, replica.meta.phase);
        compactIfDue();
        return entries;
      }
      await catchUp();
    }
  }

  /** Resolves to the entries as they were stored, or to undefined if another tab wrote first. */
  async function storeAfter(end: number, entries: Entry[]): Promise<string[] | undefined> {
    const texts = entries.map((entry) => JSON.stringify(entry));
    const replacesLog = entries[0]?.t === "reset";
    if (!(await partition.append(log, end, texts, replacesLog))) return undefined;
    partition.tabs?.post({ log });
    return texts;
  }

  function compactIfDue(): void {
    if (!size.isRewriteDue) return;
    size.noteRewriteAttempt();
    void compact();
  }

  async function catchUp(): Promise<void> {
    if (!isErased) {
      const tail = await partition.read(log, position);
      isErased = position > 0 && (tail.erased === true || tail.position < position);
      if (!isErased) return takeIn(tail);
      replica.report(erased(log));
    }
    takeIn(await restoreLog());
    isErased = false;
    events.onRecovered();
  }

  /** Adds to the log what only this tab's memory holds, and resolves to the whole log. */
  async function restoreLog(): Promise<LogTail> {
    while (true) {
      const found = await partition.read(log, 0);
      const entries = recoveryEntries(replica, found.position > 0 ? replicaOf(found) : undefined);
      if (entries.length === 0) return found;
      const texts = await storeAfter(found.position, entries);
      if (texts) return { entries: [...found.entries, ...texts], position: found.position + texts.length };
    }
  }

  function replicaOf(wholeLog: LogTail): Replica {
    const other = new Replica(replica.report);
    closeIfUnreadable(() => {
      for (const entry of parse(wholeLog)) other.apply(entry);
    });
    return other;
  }

  function takeIn(tail: LogTail): void {
    closeIfUnreadable(() => {
      const entries = parse(tail);
      size.count(entries, tail.entries, replica.meta.phase);
      apply(entries);
      position = tail.position;
    });
  }

  function closeIfUnreadable(read: () => void): void {
    try {
      read();
    } catch (error) {
      closed = error instanceof SyntaxError ? damaged() : (error as Error);
      events.onBroken(closed);
      throw closed;
    }
  }

  function apply(entries: Entry[]): void {
    for (const entry of entries) if (entry.t === "reset") replica.checkAppVersion(entry.meta);
    for (const entry of entries) replica.apply(entry);
    if (entries.length > 0) replica.settle();
  }

  return {
    refresh,
    append,
    compact,
    async load() {
      await refresh();
      await append(() => (position === 0 ? [resetEntry({ app: replica.meta.app })] : []));
    },
    commit(commit) {
      if (closed) return Promise.reject(closed);
      outbox.unsaved.add(commit);
      outbox.add(commit);
      replica.settle();
      openBatch ??= startBatch();
      openBatch.commits.push(commit);
      return openBatch.saved;
    },
    close(reason = closedError()) {
      closed ??= reason;
      stopWatching?.();
      return queue(ignore);
    },
  };
}

function parse({ entries }: LogTail): Entry[] {
  return entries.map((text) => JSON.parse(text) as Entry);
}

import { createQueue, ignore } from "../../protocol/timing.ts";
import { closedError, damaged } from "../errors.ts";
import type { Partition } from "../storage/storage.ts";
import { type Commit, type Entry, resetEntry } from "./entries.ts";
import type { Replica } from "./replica.ts";

/** The log is rewritten once it has grown by its own size, and at least by this many characters. */
const MIN_GROWTH = 2 ** 21;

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

/** `onBroken` is called if the log cannot be understood. */
export function createJournal(
  partition: Partition,
  log: string,
  replica: Replica,
  onBroken: (error: Error) => void,
): Journal {
  const { outbox } = replica;
  const queue = createQueue();
  let position = 0;
  let size = 0;
  let growth = 0;
  let batch: Commit[] | undefined;
  let batchSaved: Promise<void>;
  let closed: Error | undefined;

  function run<R>(task: () => Promise<R>): Promise<R> {
    // Later commits must not slip into a batch that is ahead of this task.
    batch = undefined;
    return closed ? Promise.reject(closed) : queue(task);
  }
  const append = (plan: () => Entry[]) => run(async () => apply(await write(plan)));
  const refresh = () => run(catchUp);
  const compact = () => run(() => write(() => replica.snapshot())).catch(ignore);

  async function save(commits: Commit[]): Promise<void> {
    if (batch === commits) batch = undefined;
    try {
      await write(() => [{ t: "commits", commits }]);
    } catch (error) {
      for (const commit of commits) outbox.remove(commit);
      throw error;
    } finally {
      for (const commit of commits) outbox.unsaved.delete(commit);
      replica.settle();
    }
  }

  async function write(plan: () => Entry[]): Promise<Entry[]> {
    for (; ; await catchUp()) {
      const entries = plan();
      if (entries.length === 0) return entries;
      const texts = entries.map((entry) => JSON.stringify(entry));
      if (!(await partition.append(log, position, texts, entries[0]?.t === "reset"))) continue;
      position += texts.length;
      measure(entries, texts);
      partition.tabs?.post({ log });
      if (growth > Math.max(size, MIN_GROWTH)) {
        growth = 0;
        void compact();
      }
      return entries;
    }
  }

  async function catchUp(): Promise<void> {
    const tail = await partition.read(log, position);
    try {
      if (tail.position < position) throw damaged();
      const entries = tail.entries.map((text) => JSON.parse(text) as Entry);
      measure(entries, tail.entries);
      apply(entries);
      position = tail.position;
    } catch (error) {
      closed = error instanceof SyntaxError ? damaged() : (error as Error);
      onBroken(closed);
      throw closed;
    }
  }

  function apply(entries: Entry[]): void {
    for (const entry of entries) replica.apply(entry);
    if (entries.length > 0) replica.settle();
  }

  /** A rewrite and the pages of a first sync count as size; all else as growth. */
  function measure(entries: Entry[], texts: string[]): void {
    let { phase } = replica.meta;
    let rewritten = 0;
    entries.forEach((entry, at) => {
      const { length } = texts[at] as string;
      if (entry.t === "reset") {
        size = growth = 0;
        phase = entry.meta.phase;
        rewritten = entry.length;
      }
      if (rewritten-- > 0 || (entry.t === "page" && phase === "fill")) size += length;
      else growth += length;
      if (entry.t === "page" && entry.end) phase = "delta";
    });
  }

  return {
    refresh,
    append,
    compact,
    load: () => refresh().then(() => append(() => (position ? [] : [resetEntry()]))),
    commit(commit) {
      if (closed) return Promise.reject(closed);
      outbox.unsaved.add(commit);
      outbox.add(commit);
      replica.settle();
      if (!batch) {
        const commits: Commit[] = [];
        batchSaved = run(() => save(commits));
        batch = commits;
      }
      batch.push(commit);
      return batchSaved;
    },
    close(reason = closedError()) {
      closed ??= reason;
      return queue(ignore);
    },
  };
}

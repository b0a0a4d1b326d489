import { unavailable } from "../errors.ts";
import type { Partition } from "../storage/storage.ts";
import { ignore, Queue } from "../timing.ts";
import { type Commit, type Entry, resetEntry } from "./entries.ts";
import type { Replica } from "./replica.ts";

/** The log is rewritten once it has grown by its own size, and at least by this many characters. */
const MIN_GROWTH = 2 ** 21;

/**
 * Keeps a replica and its log in step. An entry is applied only after it is on disk, and is written only on top of the
 * state that it was computed from, so tabs and processes can share a log without locks.
 */
export class Journal {
  readonly #queue = new Queue();
  #position = 0;
  #size = 0;
  #growth = 0;
  #batch: { commits: Commit[]; saved: Promise<void> } | undefined;
  #closed: Error | undefined;

  constructor(
    private readonly partition: Partition,
    private readonly log: string,
    private readonly replica: Replica,
    /** Called if the log cannot be understood. */
    private readonly onBroken: (error: Error) => void,
  ) {}

  async load(): Promise<void> {
    await this.refresh();
    await this.append(() => (this.#position === 0 ? [resetEntry()] : []));
  }

  /** Takes in what other tabs wrote, after this tab's own waiting writes. */
  refresh(): Promise<void> {
    return this.#run(() => this.#catchUp());
  }

  /** `plan` reads the replica, and runs again if another tab wrote first. A leading reset replaces the whole log. */
  append(plan: () => Entry[]): Promise<void> {
    return this.#run(async () => this.#apply(await this.#write(plan)));
  }

  /** Shows a commit at once. Invariant 1: resolves when it is on disk, with the others of its batch. */
  commit(commit: Commit): Promise<void> {
    if (this.#closed) return Promise.reject(this.#closed);
    const { outbox } = this.replica;
    outbox.unsaved.add(commit);
    outbox.add(commit);
    this.replica.settle();
    if (!this.#batch) {
      const commits: Commit[] = [];
      this.#batch = { commits, saved: this.#queue.run(() => this.#save(commits)) };
    }
    this.#batch.commits.push(commit);
    return this.#batch.saved;
  }

  /** Rewrites the log as the present state, which also erases what was deleted. */
  compact(): Promise<void> {
    return this.#run(async () => void (await this.#write(() => this.replica.snapshot())));
  }

  /** Refuses new writes, and resolves when the waiting ones are done. */
  close(reason: Error = unavailable("CLOSED", "The container is closed.")): Promise<void> {
    this.#closed ??= reason;
    return this.#queue.run(ignore);
  }

  #run(task: () => Promise<void>): Promise<void> {
    // Later commits must not slip into a batch that is ahead of this task.
    this.#batch = undefined;
    return this.#closed ? Promise.reject(this.#closed) : this.#queue.run(task);
  }

  async #save(commits: Commit[]): Promise<void> {
    this.#batch = undefined;
    const { outbox } = this.replica;
    try {
      await this.#write(() => [{ t: "commits", commits }]);
    } catch (error) {
      for (const commit of commits) outbox.remove(commit);
      throw error;
    } finally {
      for (const commit of commits) outbox.unsaved.delete(commit);
      this.replica.settle();
    }
  }

  async #write(plan: () => Entry[]): Promise<Entry[]> {
    for (;;) {
      const entries = plan();
      if (entries.length === 0) return entries;
      const texts = entries.map((entry) => JSON.stringify(entry));
      if (await this.partition.append(this.log, this.#position, texts, entries[0]?.t === "reset")) {
        this.#position += texts.length;
        this.#measure(entries, texts);
        this.partition.tabs?.post({ log: this.log });
        if (this.#growth > Math.max(this.#size, MIN_GROWTH)) {
          // If the disk has no room for the rewrite, the old log stands, and the next try is as far off again.
          this.#growth = 0;
          this.compact().catch(ignore);
        }
        return entries;
      }
      await this.#catchUp();
    }
  }

  async #catchUp(): Promise<void> {
    const { entries: texts, position } = await this.partition.read(this.log, this.#position);
    try {
      if (position < this.#position) throw unavailable("STORAGE", "The storage was erased while it was open.");
      const entries = texts.map((text) => JSON.parse(text) as Entry);
      this.#measure(entries, texts);
      this.#apply(entries);
      this.#position = position;
    } catch (error) {
      const damaged = error instanceof SyntaxError && unavailable("STORAGE", "The device's storage is damaged.", error);
      this.#closed = damaged || (error as Error);
      this.onBroken(this.#closed);
      throw this.#closed;
    }
  }

  #apply(entries: Entry[]): void {
    if (entries.length === 0) return;
    for (const entry of entries) this.replica.apply(entry);
    this.replica.settle();
  }

  /** A rewrite and the pages of a first sync count as size; all else as growth. */
  #measure(entries: Entry[], texts: string[]): void {
    let filling = this.replica.meta.phase === "fill";
    let rewritten = 0;
    entries.forEach((entry, at) => {
      const { length } = texts[at] as string;
      if (entry.t === "reset") {
        this.#size = this.#growth = 0;
        filling = entry.meta.phase === "fill";
        rewritten = entry.length;
      }
      if (rewritten-- > 0 || (filling && entry.t === "page")) this.#size += length;
      else this.#growth += length;
      if (entry.t === "page" && entry.end) filling = false;
    });
  }
}

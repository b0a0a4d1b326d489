import { TidemarkError } from "../../../core/errors.ts";
import type { RecordKey } from "../../../core/model.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import type { ContainerStore } from "../../store/containers.ts";
import type { Store, WriteTransaction } from "../../store/store.ts";
import { StoreFailure } from "../../store/store-errors.ts";
import { containerNotFound, type Directory } from "../containers/directory.ts";
import type { SyncEvents } from "../events.ts";
import type { Feed } from "../live/feed.ts";
import { shuttingDown } from "../live/waiters.ts";
import type { CommitStage } from "../stages.ts";
import { isRefusal } from "./changes.ts";
import { Ledger } from "./ledger.ts";
import { Deferred } from "./outside-work.ts";

/** Something to do under one container's lock. */
export interface Task<Result> {
  containerId: string;
  /** How the caller named the container, for messages. */
  ref: string;
  /** Records to read ahead, together with those of its neighbours. */
  keys?: readonly RecordKey[];
  /** The size of the request, which waits in memory. */
  bytes?: number;
  /** For a task that writes SQL itself: it gets its own transaction, which its refusal rolls back. */
  alone?: boolean;
  run(ledger: Ledger): Promise<Result>;
}

interface Waiting {
  task: Task<unknown>;
  alone: boolean;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** A batch stops growing here, so that it stays short and small. */
const BATCH_KEYS = 2000;
const BATCH_BYTES = 32 * 1024 * 1024;

interface CommitQueueDeps {
  logger: Logger;
  store: Store;
  containerStore: ContainerStore;
  commitStages: readonly CommitStage[];
  events: SyncEvents;
  settings: Pick<Settings, "maxQueuedCommits" | "maxQueuedBytes">;
  directory: Directory;
  feed: Feed;
}

/** Group commit: the tasks that arrive while one transaction is on its way to disk share the next. */
export class CommitQueue {
  #waiting: Waiting[] = [];
  /** Containers whose other tasks wait for one that slow work has kept out too often. */
  readonly #heldFor = new Map<string, Waiting>();
  #depth = 0;
  #bytes = 0;
  #busy = false;
  #whenEmpty: (() => void) | undefined;
  #closed = false;

  constructor(private readonly deps: CommitQueueDeps) {}

  /** The tasks that are waiting or running. */
  get depth(): number {
    return this.#depth;
  }

  /** Resolves once the task's transaction is on disk. */
  async submit<Result>(task: Task<Result>): Promise<Result> {
    const { maxQueuedCommits, maxQueuedBytes } = this.deps.settings;
    if (this.#closed) throw shuttingDown();
    if (this.#depth >= maxQueuedCommits || this.#bytes >= maxQueuedBytes) {
      throw new TidemarkError("UNAVAILABLE", "The server has too many writes waiting. Try again shortly.", {
        retryAfterMs: 500 + Math.floor(Math.random() * 1000),
      });
    }
    this.#depth++;
    this.#bytes += task.bytes ?? 0;
    try {
      return (await new Promise((resolve, reject) => {
        this.#waiting.push({ task, alone: task.alone === true, resolve, reject });
        this.#schedule();
      })) as Result;
    } finally {
      this.#bytes -= task.bytes ?? 0;
      if (--this.#depth === 0) this.#whenEmpty?.();
    }
  }

  /** Refuses new tasks, and finishes those that it has. */
  async close(): Promise<void> {
    this.#closed = true;
    if (this.#depth === 0) return;
    await new Promise<void>((resolve) => {
      this.#whenEmpty = resolve;
    });
  }

  #schedule(): void {
    if (this.#busy || this.#waiting.length === 0) return;
    this.#busy = true;
    // Not at once: every request that this turn of the event loop reads joins the batch.
    setImmediate(async () => {
      const batch = this.#take();
      if (batch.length > 0) await this.#commit(batch);
      this.#busy = false;
      if (batch.length > 0) this.#schedule();
    });
  }

  #take(): Waiting[] {
    const batch: Waiting[] = [];
    const left: Waiting[] = [];
    let room = BATCH_KEYS;
    for (const waiting of this.#waiting) {
      const holder = this.#heldFor.get(waiting.task.containerId);
      const size = waiting.alone ? Number.POSITIVE_INFINITY : waiting.task.keys?.length || 1;
      if (holder && holder !== waiting) left.push(waiting);
      else if (batch.length > 0 && size > room) {
        left.push(waiting);
        room = 0;
      } else {
        if (holder) this.#heldFor.delete(waiting.task.containerId);
        batch.push(waiting);
        room -= size;
      }
    }
    this.#waiting = left;
    return batch;
  }

  async #commit(batch: Waiting[]): Promise<void> {
    const started = performance.now();
    const answers: (() => void)[] = [];
    let ledgers: Ledger[];
    try {
      ledgers = await this.deps.store.write((tx) => this.#run(tx, batch, answers));
    } catch (error) {
      if (batch.length === 1 || error instanceof StoreFailure) for (const { reject } of batch) reject(error);
      // An unforeseen fault in one task must not fail its neighbours.
      else this.#waiting.unshift(...batch.map((waiting) => ({ ...waiting, alone: true })));
      return;
    }
    for (const ledger of ledgers) this.#announce(ledger);
    for (const answer of answers) answer();
    this.#guard(() => this.deps.events.emit("batch", { size: batch.length, durationMs: performance.now() - started }));
  }

  async #run(tx: WriteTransaction, batch: Waiting[], answers: (() => void)[]): Promise<Ledger[]> {
    const byContainer = new Map<string, Waiting[]>();
    for (const waiting of batch) {
      const group = byContainer.get(waiting.task.containerId);
      if (group) group.push(waiting);
      else byContainer.set(waiting.task.containerId, [waiting]);
    }
    const ledgers: Ledger[] = [];
    const postponed: Waiting[] = [];
    let room = BATCH_BYTES;
    for (const locked of await this.deps.containerStore.lock(tx, [...byContainer.keys()])) {
      const { id } = locked.container;
      const group = byContainer.get(id) ?? [];
      byContainer.delete(id);
      const ledger = new Ledger(tx, locked, this.deps.directory.lastSeen(id), this.deps.commitStages);
      const keys = group.flatMap(({ task }) => task.keys ?? []);
      if (room > 0) await ledger.load(keys, room / 2);
      for (const waiting of group) {
        if (ledger.heldBytes >= room && answers.length > 0) postponed.push(waiting);
        else answers.push(await this.#attempt(waiting, ledger));
      }
      await ledger.flush();
      room -= ledger.heldBytes;
      ledgers.push(ledger);
    }
    for (const { task, reject } of [...byContainer.values()].flat()) {
      answers.push(() => reject(containerNotFound(task.ref)));
    }
    if (postponed.length > 0) answers.push(() => this.#waiting.unshift(...postponed));
    return ledgers;
  }

  /** Returns what to do once the transaction is on disk: until then even a refusal may rest on undone writes. */
  async #attempt(waiting: Waiting, ledger: Ledger): Promise<() => void> {
    try {
      const result = await waiting.task.run(ledger);
      return () => waiting.resolve(result);
    } catch (error) {
      if (error instanceof Deferred) return () => this.#defer(waiting, error);
      if (isRefusal(error) && !waiting.task.alone) return () => waiting.reject(error);
      throw error;
    }
  }

  #defer(waiting: Waiting, { settled, holdsQueue }: Deferred): void {
    const { containerId } = waiting.task;
    if (holdsQueue && !this.#heldFor.has(containerId)) this.#heldFor.set(containerId, waiting);
    void settled.then(() => {
      this.#waiting.unshift(waiting);
      // A turn that found nothing to take may be ending just now.
      setImmediate(() => this.#schedule());
    });
  }

  #announce(ledger: Ledger): void {
    const { container, commits } = ledger;
    this.deps.directory.remember(container);
    this.#guard(() => this.deps.feed.publish(ledger));
    if (commits.length > 0) this.#guard(() => this.deps.events.emit("committed", container, commits));
    for (const action of ledger.afterwards) this.#guard(action);
  }

  /** The commit is on disk whatever a listener does, so its writer must still be answered. */
  #guard(action: () => void): void {
    try {
      action();
    } catch (err) {
      this.deps.logger.error({ err }, "a listener failed after a commit");
    }
  }
}

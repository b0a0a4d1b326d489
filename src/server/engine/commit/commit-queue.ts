import { TidemarkError } from "../../../core/errors.ts";
import type { RecordKey } from "../../../core/model.ts";
import type { Payer } from "../../access/budgets/payer.ts";
import { Pool } from "../../access/budgets/pool.ts";
import type { WriterTime } from "../../access/budgets/writer-time.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import { type ContainerStore, type LockedContainer, readHeads } from "../../store/containers.ts";
import type { Store, WriteTransaction } from "../../store/store.ts";
import { StoreFailure, storeUnavailable } from "../../store/store-errors.ts";
import { containerNotFound, type Directory } from "../containers/directory.ts";
import type { SyncEvents } from "../events.ts";
import type { Feed } from "../live/feed.ts";
import { shuttingDown } from "../live/waiters.ts";
import type { CommitStage } from "../stages.ts";
import { BatchShares } from "./batch-shares.ts";
import { isRefusal } from "./changes.ts";
import { Ledger } from "./ledger.ts";
import { Deferred } from "./outside-work.ts";
import { WriteHealth } from "./write-health.ts";

/** Something to do under one container's lock. */
export interface Task<Result> {
  containerId: string;
  /** How the caller named the container, for messages. */
  ref: string;
  /** Whose turn it takes. Without one it is the server's own upkeep. */
  payer?: Payer;
  /** Records to read ahead, together with those of its neighbours. */
  keys?: readonly RecordKey[];
  /** A device whose state to read ahead in the same way. */
  deviceId?: string;
  /** The size of the request, which waits in memory. */
  bytes?: number;
  /** For a task that writes to the store itself: it gets its own transaction, which its refusal rolls back. */
  alone?: boolean;
  run(ledger: Ledger): Promise<Result>;
}

interface Waiting {
  task: Task<unknown>;
  payer: Payer;
  alone: boolean;
  /** When another transaction was first found to have its container's lock. */
  lockedOutAt?: number;
  /** Whether its last try left to do slow work that its container's other tasks must wait for. */
  holdsQueue?: boolean;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** The tasks of one transaction, by container. */
type Batch = Map<string, Waiting[]>;
/** Run once the transaction is on disk. */
type Answers = (() => void)[];

/** A batch stops growing here, so that it stays short. */
const BATCH_KEYS = 2000;
/** And here while several apps are writing, so that a small write seldom waits for a large one in its own batch. */
const SHARED_BATCH_KEYS = 200;
/** A request of this size takes as long as one more record. */
const BYTES_PER_KEY = 2048;
const UPKEEP: Payer = { app: "", user: "upkeep" };
/** The records that all lanes together may hold in memory. */
const HELD_BYTES = 32 * 1024 * 1024;
const LONGEST_LOCK_RETRY_MS = 250;

interface CommitQueueDeps {
  logger: Logger;
  store: Store;
  containerStore: ContainerStore;
  commitStages: readonly CommitStage[];
  events: SyncEvents;
  settings: Pick<Settings, "maxQueuedCommits" | "maxQueuedBytes" | "databaseTimeoutSeconds">;
  directory: Directory;
  feed: Feed;
  writer: WriterTime;
}

/**
 * Group commit: the tasks that arrive while one transaction is on its way to disk share the next. As many run at once
 * as the store has writers. A container is in one such lane at a time, so its tasks keep their order, and a lane that
 * is stuck holds up only its own containers.
 */
export class CommitQueue {
  readonly health: WriteHealth;
  #waiting: Waiting[] = [];
  /** Containers whose other tasks wait for one that slow work has kept out too often. */
  readonly #heldFor = new Map<string, Waiting>();
  readonly #tasks: Pool;
  readonly #bytes: Pool;
  /** Containers that are in a lane. */
  readonly #inLane = new Set<string>();
  /** Containers that another server has locked, until it is time to try again. */
  readonly #pausing = new Set<string>();
  #lanesInUse = 0;
  #lanesAwaitingLock = 0;
  #scheduled = false;
  #whenEmpty: (() => void) | undefined;
  #closed = false;

  constructor(private readonly deps: CommitQueueDeps) {
    // One user may take half of a pool, which is what the settings say.
    this.#tasks = new Pool("maxQueuedCommits", 2 * deps.settings.maxQueuedCommits);
    this.#bytes = new Pool("maxQueuedBytes", 2 * deps.settings.maxQueuedBytes);
    this.health = new WriteHealth(deps.logger, deps.store.writers, deps.settings.databaseTimeoutSeconds * 1000);
  }

  /** The tasks that are waiting or running. */
  get depth(): number {
    return this.#tasks.total;
  }

  /** True if another user has written lately. */
  hasRival(payer: Payer): boolean {
    return this.deps.writer.hasRivalUser(payer);
  }

  /** Resolves once the task's transaction is on disk. */
  async submit<Result>(task: Task<Result>): Promise<Result> {
    const { payer = UPKEEP } = task;
    if (this.#closed) throw shuttingDown();
    if (!this.#tasks.fits(payer, 1) || !this.#bytes.fits(payer, 1)) {
      throw new TidemarkError("UNAVAILABLE", "The server has too many writes waiting. Try again shortly.", {
        retryAfterMs: 500 + Math.floor(Math.random() * 1000),
      });
    }
    const releaseTask = this.#tasks.take(payer, 1);
    const releaseBytes = this.#bytes.take(payer, task.bytes ?? 0);
    this.deps.writer.asked(payer);
    try {
      return (await new Promise((resolve, reject) => {
        this.#waiting.push({ task, payer, alone: task.alone === true, resolve, reject });
        this.#schedule();
      })) as Result;
    } finally {
      releaseTask();
      releaseBytes();
      if (this.depth === 0) this.#whenEmpty?.();
    }
  }

  /** Refuses new tasks, and finishes those that it has. */
  async close(): Promise<void> {
    this.#closed = true;
    if (this.depth === 0) return;
    await new Promise<void>((resolve) => {
      this.#whenEmpty = resolve;
    });
  }

  #hasRoomAndWork(): boolean {
    return this.#lanesInUse < this.deps.store.writers && this.#waiting.length > 0;
  }

  #schedule(): void {
    if (this.#scheduled || !this.#hasRoomAndWork()) return;
    this.#scheduled = true;
    // Not at once: every request that this turn of the event loop reads joins the batch.
    setImmediate(() => {
      this.#scheduled = false;
      while (this.#hasRoomAndWork()) {
        const batch = this.#take();
        if (batch.size === 0) return;
        void this.#occupyLane(batch);
      }
    });
  }

  #take(): Batch {
    const batch: Batch = new Map();
    const left: Waiting[] = [];
    const { writer } = this.deps;
    const inTurn = writer.inTurn(this.#waiting, ({ payer }) => payer);
    let room = inTurn[0] && writer.hasRivalApp(inTurn[0].payer) ? SHARED_BATCH_KEYS : BATCH_KEYS;
    // A container that was found locked gets a batch of its own, which may wait for the lock.
    let isExclusive = false;
    const passedOver = new Set<string>();
    for (const waiting of inTurn) {
      const { containerId: id, keys, bytes = 0 } = waiting.task;
      const holder = this.#heldFor.get(id);
      const isBusy = this.#inLane.has(id) || this.#pausing.has(id) || passedOver.has(id);
      if (isBusy || (holder && holder !== waiting)) {
        left.push(waiting);
        continue;
      }
      const group = batch.get(id);
      const isLockedOut = waiting.lockedOutAt !== undefined;
      const size = waiting.alone ? Number.POSITIVE_INFINITY : Math.max(keys?.length ?? 0, bytes / BYTES_PER_KEY, 1);
      const isFull = batch.size > 0 && size > room;
      const wouldMix = batch.size > 0 && !group && (isExclusive || isLockedOut);
      if (isFull || wouldMix) {
        left.push(waiting);
        passedOver.add(id);
        if (isFull) room = 0;
        continue;
      }
      if (holder) this.#heldFor.delete(id);
      if (group) group.push(waiting);
      else batch.set(id, [waiting]);
      isExclusive ||= isLockedOut;
      room -= size;
    }
    this.#waiting = left;
    return batch;
  }

  async #occupyLane(batch: Batch): Promise<void> {
    const ids = [...batch.keys()];
    this.#lanesInUse++;
    for (const id of ids) this.#inLane.add(id);
    const ended = this.health.watch(ids);
    try {
      await this.#commit(batch);
    } finally {
      ended();
      for (const id of ids) this.#inLane.delete(id);
      this.#lanesInUse--;
      this.#schedule();
    }
  }

  async #commit(batch: Batch): Promise<void> {
    const started = performance.now();
    const all = [...batch.values()].flat();
    const answers: Answers = [];
    const shares = new BatchShares(this.deps.writer);
    let ledgers: Ledger[];
    try {
      ledgers = await this.deps.store.write((tx) => this.#run(tx, batch, answers, shares));
      shares.settle(performance.now() - started);
    } catch (error) {
      if (error instanceof StoreFailure) this.health.failed(error, [...batch.keys()]);
      if (all.length === 1 || error instanceof StoreFailure) for (const { reject } of all) reject(error);
      // An unforeseen fault in one task must not fail its neighbours.
      else this.#waiting.unshift(...all.map((waiting) => ({ ...waiting, alone: true })));
      return;
    }
    if (ledgers.some(({ start, container }) => container !== start)) this.health.stored();
    for (const ledger of ledgers) this.#announce(ledger);
    for (const answer of answers) answer();
    this.#guard(() => this.deps.events.emit("batch", { size: all.length, durationMs: performance.now() - started }));
  }

  async #run(tx: WriteTransaction, batch: Batch, answers: Answers, shares: BatchShares): Promise<Ledger[]> {
    const { store, directory, commitStages } = this.deps;
    const ledgers = (await this.#lock(tx, batch, answers)).map(
      (locked) => new Ledger(tx, locked, directory.lastSeen(locked.container.id), commitStages),
    );
    const tasksOf = (ledger: Ledger): Waiting[] => batch.get(ledger.start.id) ?? [];
    const mostBytes = HELD_BYTES / store.writers;
    // All of it before the first write, since until then a read need not wait for the writer.
    let heldBytes = 0;
    for (const ledger of ledgers) {
      const keys = tasksOf(ledger).flatMap(({ task }) => task.keys ?? []);
      if (heldBytes < mostBytes / 2) await ledger.load(keys, mostBytes / 2 - heldBytes);
      await ledger.loadPushers(tasksOf(ledger).flatMap(({ task }) => task.deviceId ?? []));
      heldBytes += ledger.heldBytes;
    }
    const postponed: Waiting[] = [];
    const putOff = new Set<string>();
    let isFirst = true;
    for (const ledger of ledgers) {
      const heldByOthers = heldBytes - ledger.heldBytes;
      // What follows a task that holds the queue would change the records under it once more.
      let isHeld = false;
      for (const waiting of tasksOf(ledger)) {
        const isFull = heldByOthers + ledger.heldBytes >= mostBytes && !isFirst;
        // A user's tasks keep their order, so none may follow one that has been put off.
        if (isFull || isHeld || putOff.has(waiting.payer.user) || shares.isUsedUp(waiting.payer)) {
          postponed.push(waiting);
          putOff.add(waiting.payer.user);
          continue;
        }
        const started = performance.now();
        answers.push(await this.#attempt(waiting, ledger));
        shares.ran(waiting.payer, performance.now() - started);
        isFirst = false;
        isHeld = waiting.holdsQueue === true;
      }
      await ledger.flush();
      heldBytes = heldByOthers + ledger.heldBytes;
    }
    if (postponed.length > 0) answers.push(() => this.#waiting.unshift(...postponed));
    return ledgers;
  }

  /**
   * Waiting for one container's lock would hold up the others in its batch, so only a batch of one waits. Half of the
   * lanes never do, so that locks which another server does not let go cannot take them all.
   */
  async #lock(tx: WriteTransaction, batch: Batch, answers: Answers): Promise<LockedContainer[]> {
    const { store, containerStore } = this.deps;
    const waits = batch.size === 1 && this.#lanesAwaitingLock < store.writers / 2;
    if (waits) this.#lanesAwaitingLock++;
    let locked: LockedContainer[];
    try {
      locked = await containerStore.lock(tx, [...batch.keys()], { skipBusy: !waits });
    } finally {
      if (waits) this.#lanesAwaitingLock--;
    }
    if (locked.length === batch.size) return locked;
    const missing = new Map(batch);
    for (const { container } of locked) missing.delete(container.id);
    const existing = new Set((await readHeads(tx, [...missing.keys()])).map(({ id }) => id));
    for (const [id, group] of missing) {
      if (existing.has(id)) answers.push(() => this.#retryLockedOut(id, group));
      else for (const { task, reject } of group) answers.push(() => reject(containerNotFound(task.ref)));
    }
    return locked;
  }

  /** At once the first time, and then after pauses that grow. */
  #retryLockedOut(id: string, group: readonly Waiting[]): void {
    const now = performance.now();
    const waitedBy = (waiting: Waiting | undefined): number => now - (waiting?.lockedOutAt ?? now);
    const patient: Waiting[] = [];
    for (const waiting of group) {
      waiting.lockedOutAt ??= now;
      if (waitedBy(waiting) < this.deps.settings.databaseTimeoutSeconds * 1000) patient.push(waiting);
      else waiting.reject(storeUnavailable("Another transaction has kept the container locked.", undefined));
    }
    this.#waiting.unshift(...patient);
    const pauseMs = Math.min(waitedBy(patient[0]), LONGEST_LOCK_RETRY_MS);
    if (pauseMs === 0) return;
    this.#pausing.add(id);
    setTimeout(() => {
      this.#pausing.delete(id);
      this.#schedule();
    }, pauseMs);
  }

  /** Returns what to do once the transaction is on disk: until then even a refusal may rest on undone writes. */
  async #attempt(waiting: Waiting, ledger: Ledger): Promise<() => void> {
    waiting.lockedOutAt = waiting.holdsQueue = undefined;
    try {
      const result = await waiting.task.run(ledger);
      return () => waiting.resolve(result);
    } catch (error) {
      if (error instanceof Deferred) {
        waiting.holdsQueue = error.holdsQueue;
        return () => this.#defer(waiting, error);
      }
      if (isRefusal(error) && !waiting.task.alone) return () => waiting.reject(error);
      throw error;
    }
  }

  #defer(waiting: Waiting, { settled, holdsQueue }: Deferred): void {
    const { containerId } = waiting.task;
    if (holdsQueue && !this.#heldFor.has(containerId)) this.#heldFor.set(containerId, waiting);
    void settled.then(() => {
      this.#waiting.unshift(waiting);
      this.#schedule();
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

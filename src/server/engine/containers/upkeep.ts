import { setImmediate as nextTurn } from "node:timers/promises";
import { TidemarkError } from "../../../core/errors.ts";
import type { Jobs } from "../../jobs.ts";
import type { Settings } from "../../settings/index.ts";
import type { Bus } from "../../store/bus.ts";
import { pruneCatalogEvents } from "../../store/catalog-events.ts";
import type { Container } from "../../store/container.ts";
import type { ContainerStore } from "../../store/containers.ts";
import { readAt } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import { deleteAt, expiredTombstones, nextWithTombstones, sweepDeletedContainer } from "../../store/upkeep.ts";
import type { CommitQueue } from "../commit/commit-queue.ts";
import type { Ledger } from "../commit/ledger.ts";
import { eraseFromOutcomes } from "../commit/outcome-erasure.ts";
import type { SyncEvents } from "../events.ts";
import type { Commit } from "../model.ts";
import { heldBack } from "../pull/held-back.ts";
import type { PathResolver } from "../stages.ts";

/** Rows in one transaction, few enough that writers hardly wait. */
const STEP = 500;
const CATALOG_EVENT_TTL_MS = 60 * 60 * 1000;

interface UpkeepDeps {
  store: Store;
  containerStore: ContainerStore;
  events: SyncEvents;
  paths: PathResolver;
  bus: Pick<Bus, "shared">;
  settings: Pick<Settings, "purgeIntervalSeconds">;
  queue: CommitQueue;
  jobs: Jobs;
}

/** Purges old tombstones and sweeps the rows of deleted containers, in the background. */
export class Upkeep {
  constructor(private readonly deps: UpkeepDeps) {
    deps.events.on("committed", (container, commits) => {
      if (this.#keepsBriefly(container) && commits.some(deletesAny)) this.expectPurge(container);
    });
    deps.jobs.every("purge", deps.settings.purgeIntervalSeconds, async (signal) => {
      await this.purge(signal);
      await this.sweep(signal);
      if (deps.bus.shared) await pruneCatalogEvents(deps.store, CATALOG_EVENT_TTL_MS);
    });
  }

  /** A container that keeps tombstones for less than the job's interval is not left waiting for it. */
  expectPurge(container: Container): void {
    if (!this.#keepsBriefly(container)) return;
    const delayMs = container.config.syncSettings.tombstoneTtlSeconds * 1000 + 250;
    this.deps.jobs.soon(`purge ${container.id}`, delayMs, (signal) => this.#purgeContainer(container.id, signal));
  }

  expectSweep(): void {
    this.deps.jobs.soon("sweep", 1000, (signal) => this.sweep(signal));
  }

  async purge(signal?: AbortSignal): Promise<void> {
    const { store, containerStore } = this.deps;
    let oldest = await nextWithTombstones(store, "");
    while (oldest && !signal?.aborted) {
      const container = await containerStore.byId(store, oldest.container);
      if (container && oldest.changedAt <= horizon(container)) await this.#purgeContainer(container.id, signal);
      await nextTurn();
      oldest = await nextWithTombstones(store, oldest.container);
    }
  }

  async sweep(signal?: AbortSignal): Promise<void> {
    while (!signal?.aborted && (await sweepDeletedContainer(this.deps.store, STEP))) await nextTurn();
  }

  async #purgeContainer(id: string, signal?: AbortSignal): Promise<void> {
    const { store, containerStore, queue } = this.deps;
    const container = await containerStore.byId(store, id);
    if (!container) return;
    const through = horizon(container);
    try {
      await eraseFromOutcomes(this.deps, container, through, signal);
      for (let kept: number | undefined = 0; kept !== undefined && !signal?.aborted; ) {
        const skip: number = kept;
        const run = (ledger: Ledger) => this.#purgeStep(ledger, through, skip);
        kept = await queue.submit({ containerId: id, ref: id, alone: true, run });
      }
    } catch (error) {
      if (!(error instanceof TidemarkError && error.code === "NOT_FOUND")) throw error;
    }
  }

  /** Returns how many expired tombstones have been kept so far, or undefined when none is left to look at. */
  async #purgeStep(ledger: Ledger, through: number, skip: number): Promise<number | undefined> {
    const { tx, container } = ledger;
    // The time to keep them may have been raised meanwhile.
    const expiredBy = Math.min(through, horizon(container));
    const positions = await expiredTombstones(tx, container.id, expiredBy, { skip, limit: STEP });
    if (positions.length === 0) return undefined;
    const { records } = await readAt(tx, container.id, positions);
    // Devices have not been sent these, and will be when the override is lifted.
    const held = await heldBack(tx, container, records, this.deps.paths);
    const purged = records.filter((record) => !held.has(record));
    const purgedPositions = purged.map(({ position }) => position);
    await deleteAt(tx, container.id, purgedPositions);
    ledger.container = { ...container, purgedThrough: Math.max(container.purgedThrough, ...purgedPositions) };
    return skip + held.size;
  }

  #keepsBriefly({ config }: Container): boolean {
    return config.syncSettings.tombstoneTtlSeconds < this.deps.settings.purgeIntervalSeconds;
  }
}

function deletesAny({ writes }: Commit): boolean {
  return writes.some(({ after }) => after._deleted);
}

function horizon({ config }: Container): number {
  return Math.max(0, Date.now() - config.syncSettings.tombstoneTtlSeconds * 1000);
}

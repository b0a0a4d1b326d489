import { setImmediate as nextTurn } from "node:timers/promises";
import { TidemarkError } from "../../../core/errors.ts";
import type { Jobs } from "../../jobs.ts";
import { pruneCatalogEvents } from "../../store/catalog-events.ts";
import type { Container } from "../../store/container.ts";
import { readAt } from "../../store/records.ts";
import { deleteAt, expiredTombstones, nextWithTombstones, sweepDeletedContainer } from "../../store/upkeep.ts";
import type { CommitQueue } from "../commit/commit-queue.ts";
import type { Ledger } from "../commit/ledger.ts";
import type { Extension } from "../extension.ts";
import type { Parts } from "../parts.ts";
import { heldBack } from "../pull/held-back.ts";

/** Rows in one transaction, few enough that writers hardly wait. */
const STEP = 500;
const CATALOG_EVENT_TTL_MS = 60 * 60 * 1000;

/** Purges old tombstones and sweeps the rows of deleted containers, in the background. */
export class Upkeep {
  readonly extension: Extension = {
    appliesTo: (container) => this.#keepsBriefly(container),
    committed: (container, commits) => {
      if (commits.some(({ writes }) => writes.some(({ after }) => after._deleted))) this.expectPurge(container);
    },
  };

  constructor(
    private readonly parts: Parts,
    private readonly queue: CommitQueue,
    private readonly jobs: Jobs,
  ) {
    jobs.every("purge", parts.settings.purgeIntervalSeconds, async (signal) => {
      await this.purge(signal);
      await this.sweep(signal);
      if (parts.bus.shared) await pruneCatalogEvents(parts.database, CATALOG_EVENT_TTL_MS);
    });
  }

  /** A container that keeps tombstones for less than the job's interval is not left waiting for it. */
  expectPurge(container: Container): void {
    if (!this.#keepsBriefly(container)) return;
    const delayMs = container.config.syncSettings.tombstoneTtlSeconds * 1000 + 250;
    this.jobs.soon(`purge ${container.id}`, delayMs, (signal) => this.#purgeContainer(container.id, signal));
  }

  expectSweep(): void {
    this.jobs.soon("sweep", 1000, (signal) => this.sweep(signal));
  }

  async purge(signal?: AbortSignal): Promise<void> {
    const { database, containerStore } = this.parts;
    let oldest = await nextWithTombstones(database, "");
    while (oldest && !signal?.aborted) {
      const container = await containerStore.byId(database, oldest.container);
      if (container && oldest.changedAt <= horizon(container)) await this.#purgeContainer(container.id, signal);
      await nextTurn();
      oldest = await nextWithTombstones(database, oldest.container);
    }
  }

  async sweep(signal?: AbortSignal): Promise<void> {
    while (!signal?.aborted && (await sweepDeletedContainer(this.parts.database, STEP))) await nextTurn();
  }

  async #purgeContainer(id: string, signal?: AbortSignal): Promise<void> {
    for (let kept: number | undefined = 0; kept !== undefined && !signal?.aborted; ) {
      const skip: number = kept;
      kept = await this.queue
        .submit({ containerId: id, ref: id, alone: true, run: (ledger) => this.#purgeStep(ledger, skip) })
        .catch((error: unknown) => {
          if (error instanceof TidemarkError && error.code === "NOT_FOUND") return undefined;
          throw error;
        });
    }
  }

  /** Returns how many expired tombstones have been kept so far, or undefined when none is left to look at. */
  async #purgeStep(ledger: Ledger, skip: number): Promise<number | undefined> {
    const { sql, container } = ledger;
    const positions = await expiredTombstones(sql, container.id, horizon(container), { skip, limit: STEP });
    if (positions.length === 0) return undefined;
    const { records } = await readAt(sql, container.id, positions);
    // Devices have not been sent these, and will be when the override is lifted.
    const held = await heldBack(sql, container, records, this.parts.extensions);
    const purged = records.filter((record) => !held.has(record));
    const purgedPositions = purged.map(({ position }) => position);
    await deleteAt(sql, container.id, purgedPositions);
    for (const extension of this.parts.extensions) await extension.purged?.(sql, container, purged);
    ledger.container = { ...container, purgedThrough: Math.max(container.purgedThrough, ...purgedPositions) };
    return skip + held.size;
  }

  #keepsBriefly({ config }: Container): boolean {
    return config.syncSettings.tombstoneTtlSeconds < this.parts.settings.purgeIntervalSeconds;
  }
}

function horizon({ config }: Container): number {
  return Math.max(0, Date.now() - config.syncSettings.tombstoneTtlSeconds * 1000);
}

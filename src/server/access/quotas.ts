import { LRUCache } from "lru-cache";
import { formatBytes, limitExceeded } from "../../core/limits.ts";
import { countBytes, countContainers } from "../store/access/usage.ts";
import type { Container } from "../store/container.ts";
import type { ReadTransaction } from "../store/store.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { Registry } from "./registry.ts";

/** A container counts against its app, and against the user who made it. */
const ACCOUNTS = [
  { whose: "app", containers: "maxAppContainers", bytes: "maxAppBytes" },
  { whose: "user", containers: "maxUserContainers", bytes: "maxUserBytes" },
] as const;

/** How long a server may go without seeing what the others have stored. */
const SHARED_ESTIMATE_MS = 10_000;

export interface Write {
  before: StoredRecord | undefined;
  after: StoredRecord;
}

/** What quotas need of a commit in the making. */
export interface Proposal {
  readonly container: Container;
  readonly writes: ReadonlyMap<string, Write>;
  tx(): Promise<ReadTransaction>;
}

function sizeOf(record: StoredRecord | undefined): number {
  return !record || record._deleted ? 0 : Buffer.byteLength(record.row.data);
}

/**
 * Keeps an estimate of each account's usage that only ever rises, and counts in the database only when that is past
 * the limit. So nothing is refused on a guess, and what is deleted makes room at once.
 */
export class Quotas {
  readonly #estimates: LRUCache<string, { used: number }>;

  constructor(
    private readonly registry: Registry,
    shared: boolean,
  ) {
    this.#estimates = new LRUCache({
      maxSize: 50_000,
      sizeCalculation: () => 1,
      ...(shared && { ttl: SHARED_ESTIMATE_MS }),
    });
  }

  chargeContainer(tx: ReadTransaction, container: Container): Promise<void> {
    return this.#charge(async () => tx, container, "containers", 1);
  }

  /** A commit that does not grow the container always passes, so that a full account can still clean up. */
  async chargeCommit(proposal: Proposal): Promise<void> {
    let growth = 0;
    for (const { before, after } of proposal.writes.values()) growth += sizeOf(after) - sizeOf(before);
    if (growth > 0) await this.#charge(() => proposal.tx(), proposal.container, "bytes", growth);
  }

  /** Call it before storing blocks that the container does not hold yet. */
  chargeBytes(tx: ReadTransaction, container: Container, bytes: number): Promise<void> {
    return this.#charge(async () => tx, container, "bytes", bytes);
  }

  async #charge(
    tx: () => Promise<ReadTransaction>,
    container: Container,
    measure: "containers" | "bytes",
    amount: number,
  ): Promise<void> {
    const { id, appId } = container;
    for (const { whose, [measure]: name } of ACCOUNTS) {
      const createdBy = whose === "user" ? container.createdBy : undefined;
      if (createdBy?.startsWith("user:") === false) continue;
      const limit = this.registry.limit(appId, name);
      const key = `${measure} ${createdBy ?? appId}`;
      let estimate = this.#estimates.get(key);
      if (!estimate || estimate.used + amount > limit) {
        // This container's own row may be behind, or not yet written.
        const used =
          measure === "bytes"
            ? (await countBytes(await tx(), { appId, createdBy }, id)) + container.bytes
            : await countContainers(await tx(), { appId, createdBy }, id);
        estimate = { used };
        this.#estimates.set(key, estimate);
      }
      if (estimate.used + amount > limit) {
        const most = measure === "bytes" ? formatBytes(limit) : `${limit} containers`;
        throw limitExceeded(name, `One ${whose} can store ${most}. Delete something to make room.`);
      }
      estimate.used += amount;
    }
  }
}

import { LRUCache } from "lru-cache";
import { TidemarkError } from "../../core/errors.ts";
import { formatBytes, limitExceeded } from "../../core/limits.ts";
import { type Account, countBytes, countContainers, countRetainedBytes } from "../store/access/usage.ts";
import type { Container } from "../store/container.ts";
import { retainedSize } from "../store/retained.ts";
import type { ReadTransaction } from "../store/store.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { Registry } from "./registry.ts";

/** A container counts against its app, and against the user who made it. */
const ACCOUNTS = [
  { whose: "app", containers: "maxAppContainers", bytes: "maxAppBytes" },
  { whose: "user", containers: "maxUserContainers", bytes: "maxUserBytes" },
] as const;

/**
 * Tombstones, history and push outcomes count too: with them, an account can hold this many times its limit.
 * A tombstone keeps its record's data, so under the one limit a deletion would make no room until its purge.
 */
const TIMES_WITH_RETAINED = 2;

type Measure = "containers" | "bytes" | "bytesWithRetained";

/** How long a server may go without seeing what the others have stored. */
const SHARED_ESTIMATE_MS = 10_000;

/** Room comes back only when somebody makes it, so a device need not ask often. */
const FULL_RETRY_MS = 60_000;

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

  /** A commit that only deletes, or that adds nothing, always passes, so that a full account can still clean up. */
  async chargeCommit(proposal: Proposal): Promise<void> {
    const { container, writes } = proposal;
    const keepsHistory = container.config.syncSettings.historyTtlSeconds > 0;
    let live = 0;
    let retained = 0;
    let deletes = false;
    for (const { before, after } of writes.values()) {
      live += sizeOf(after) - sizeOf(before);
      // The version before may be new to the history too.
      const version = keepsHistory ? retainedSize(after.row.data) + (before ? retainedSize(before.row.data) : 0) : 0;
      retained += version + (after._deleted ? retainedSize(after.row.data) : 0);
      deletes ||= after._deleted && before?._deleted === false;
    }
    const tx = () => proposal.tx();
    if (live > 0) await this.#charge(tx, container, "bytes", live);
    // A deletion may change other records too, as when it unsets their references to it.
    const cleansUp = live <= 0 && (deletes || retained === 0);
    if (cleansUp) this.noteRetained(container, live + retained);
    else await this.#charge(tx, container, "bytesWithRetained", Math.max(live + retained, 0));
  }

  /** Call it before storing blocks that the container does not hold yet. */
  async chargeBytes(tx: ReadTransaction, container: Container, bytes: number): Promise<void> {
    await this.#charge(async () => tx, container, "bytes", bytes);
    await this.#charge(async () => tx, container, "bytesWithRetained", bytes);
  }

  /**
   * A full account's pushes are still decided, so that a device can delete, and hears of its rejections. But each
   * stores its outcomes. So they wait once what is retained has, by itself, passed the limit by one more push.
   */
  async admitPush(tx: ReadTransaction, container: Container, pushBytes: number): Promise<void> {
    const { appId } = container;
    for (const { whose, bytes: name } of ACCOUNTS) {
      const createdBy = whose === "user" ? container.createdBy : undefined;
      if (createdBy?.startsWith("user:") === false) continue;
      const limit = this.registry.limit(appId, name) * TIMES_WITH_RETAINED;
      const key = `bytesWithRetained ${createdBy ?? appId}`;
      const estimate = this.#estimates.get(key);
      if (estimate && estimate.used <= limit + pushBytes) continue;
      const account = { appId, createdBy };
      const retained = await countRetainedBytes(tx, account);
      this.#estimates.set(key, { used: retained + (await count(tx, "bytes", account, container)) });
      if (retained <= limit + pushBytes) continue;
      const message = `One ${whose} can store ${FULL.bytesWithRetained(limit)} Until then, pushes wait.`;
      throw new TidemarkError("RATE_LIMITED", message, { limit: name, retryAfterMs: FULL_RETRY_MS });
    }
  }

  /** For what is stored whatever the limit. It leaves less room for the rest. */
  noteRetained({ appId, createdBy }: Container, bytes: number): void {
    for (const account of bytes > 0 ? [appId, createdBy] : []) {
      const estimate = this.#estimates.peek(`bytesWithRetained ${account}`);
      if (estimate) estimate.used += bytes;
    }
  }

  async #charge(
    tx: () => Promise<ReadTransaction>,
    container: Container,
    measure: Measure,
    amount: number,
  ): Promise<void> {
    const { appId } = container;
    for (const { whose, containers, bytes } of ACCOUNTS) {
      const createdBy = whose === "user" ? container.createdBy : undefined;
      if (createdBy?.startsWith("user:") === false) continue;
      const name = measure === "containers" ? containers : bytes;
      const limit = this.registry.limit(appId, name) * (measure === "bytesWithRetained" ? TIMES_WITH_RETAINED : 1);
      const key = `${measure} ${createdBy ?? appId}`;
      let estimate = this.#estimates.get(key);
      if (!estimate || estimate.used + amount > limit) {
        estimate = { used: await count(await tx(), measure, { appId, createdBy }, container) };
        this.#estimates.set(key, estimate);
      }
      if (estimate.used + amount > limit) throw limitExceeded(name, `One ${whose} can store ${FULL[measure](limit)}`);
      estimate.used += amount;
    }
  }
}

const FULL: Record<Measure, (limit: number) => string> = {
  containers: (limit) => `${limit} containers. Delete something to make room.`,
  bytes: (limit) => `${formatBytes(limit)}. Delete something to make room.`,
  bytesWithRetained: (limit) =>
    `${formatBytes(limit)}, counting deleted records, history and push outcomes. To make room, lower a container's ` +
    "tombstoneTtlSeconds or historyTtlSeconds, or delete a container.",
};

/** The container's own row may be behind, or not yet written, so it is taken from memory. */
async function count(tx: ReadTransaction, measure: Measure, account: Account, container: Container): Promise<number> {
  if (measure === "containers") return countContainers(tx, account, container.id);
  const live = (await countBytes(tx, account, container.id)) + container.bytes;
  return measure === "bytes" ? live : live + (await countRetainedBytes(tx, account));
}

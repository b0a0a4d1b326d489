import { LRUCache } from "lru-cache";
import { formatBytes, limitExceeded } from "../../core/limits.ts";
import { readUsage, type Usage } from "../store/access/usage.ts";
import type { Container } from "../store/container.ts";
import type { Sql } from "../store/database.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { Draft } from "../sync/extension.ts";
import type { Registry } from "./registry.ts";

/** A container counts against its app, and against the user who made it. */
const ACCOUNTS = [
  { whose: "app", containers: "maxAppContainers", bytes: "maxAppBytes" },
  { whose: "user", containers: "maxUserContainers", bytes: "maxUserBytes" },
] as const;

function sizeOf(record: StoredRecord | undefined): number {
  return !record || record._deleted ? 0 : Buffer.byteLength(record.row.data);
}

/**
 * Keeps an estimate of each account's usage that only ever rises, and asks the database only when the estimate is old
 * or past the limit. So nothing is refused on a guess, and what is deleted makes room at once.
 */
export class Quotas {
  readonly #estimates = new LRUCache<string, Usage>({ max: 50_000, ttl: 30_000, ttlResolution: 0 });

  constructor(private readonly registry: Registry) {}

  chargeContainer(sql: Sql, container: Container): Promise<void> {
    return this.#charge(async () => sql, container, "containers", 1);
  }

  async chargeCommit(draft: Draft): Promise<void> {
    let growth = 0;
    for (const { before, after } of draft.writes.values()) growth += sizeOf(after) - sizeOf(before);
    if (growth > 0) await this.#charge(() => draft.sql(), draft.container, "bytes", growth);
  }

  async #charge(sql: () => Promise<Sql>, container: Container, measure: keyof Usage, amount: number): Promise<void> {
    for (const account of ACCOUNTS) {
      const { id, appId } = container;
      const createdBy = account.whose === "user" ? container.createdBy : undefined;
      if (createdBy?.startsWith("user:") === false) continue;
      const holder = createdBy ?? appId;
      const limit = this.registry.limit(appId, account[measure]);
      let usage = this.#estimates.get(holder);
      if (!usage || usage[measure] + amount > limit) {
        // This container's own row may be behind, or not yet written.
        usage = await readUsage(await sql(), { appId, createdBy, except: id });
        if (measure === "bytes") usage = { containers: usage.containers + 1, bytes: usage.bytes + container.bytes };
        this.#estimates.set(holder, usage);
      }
      if (usage[measure] + amount > limit) {
        const most = measure === "bytes" ? formatBytes(limit) : `${limit} containers`;
        throw limitExceeded(account[measure], `One ${account.whose} can store ${most}. Delete something to make room.`);
      }
      usage[measure] += amount;
    }
  }
}

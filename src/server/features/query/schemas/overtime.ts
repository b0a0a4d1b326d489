// Bounds what slow schema checks can take from the other callers. Time in proportion to the records is free.
import { LRUCache } from "lru-cache";
import { TidemarkError } from "../../../../core/errors.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";

const FREE_MS_PER_RUN = 1;
const FREE_MS_PER_RECORD = 0.25;
const FREE_MS_PER_BYTE = 0.0001;
/** A caller's overtime is forgiven at this share of the time that passes. */
const SHARE = 0.1;

export interface Stopwatch {
  /** The processor time since its start that checking these records should not have needed. */
  overtimeMs(records: readonly StoredRecord[]): number;
}

export function startStopwatch(): Stopwatch {
  const [startedAt, usage] = [performance.now(), process.cpuUsage()];
  return {
    overtimeMs(records) {
      const { user, system } = process.cpuUsage(usage);
      // The clock runs on while the process waits, and the processor time has other threads' in it.
      let ms = Math.min(performance.now() - startedAt, (user + system) / 1000) - FREE_MS_PER_RUN;
      for (const { row } of records) ms -= FREE_MS_PER_RECORD + row.data.length * FREE_MS_PER_BYTE;
      return Math.max(ms, 0);
    },
  };
}

/** Each caller's overtime. It outlasts a request, so that many small ones gain nothing over one large one. */
export class Overtime {
  /** When all of it will have been forgiven. */
  readonly #clearAt = new LRUCache<string, number>({ maxSize: 10_000, sizeCalculation: () => 1 });

  constructor(private readonly mostMs: number) {}

  owedMs(caller: string): number {
    return Math.max((this.#clearAt.get(caller) ?? 0) - performance.now(), 0) * SHARE;
  }

  add(caller: string, ms: number): void {
    if (ms > 0) this.#clearAt.set(caller, performance.now() + (this.owedMs(caller) + ms) / SHARE);
  }

  /** The refusal passes, since the commit that meets it may be a harmless one. */
  admit(caller: string): void {
    const excessMs = this.owedMs(caller) - this.mostMs;
    if (excessMs <= 0) return;
    throw new TidemarkError(
      "RATE_LIMITED",
      "Your records have been slow to check against their schemas. Try again later.",
      {
        limit: "schemaTimeoutMs",
        retryAfterMs: Math.ceil(excessMs / SHARE),
      },
    );
  }
}

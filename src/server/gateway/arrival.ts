import type { Payer } from "../access/budgets/payer.ts";
import type { Pool, Release } from "../access/budgets/pool.ts";

/** What is up to this size is never shed. */
export const SMALL_BYTES = 64 * 1024;

/** One body's, or one socket message's, share of the memory for requests that are still arriving. */
export class Arrival {
  #release: Release | undefined;

  constructor(
    readonly pool: Pool,
    public payer: Payer,
  ) {}

  /** False, and holds nothing, if this size does not fit beside the others. Alone, any size fits. */
  resize(bytes: number): boolean {
    const { pool, payer } = this;
    this.release();
    if (bytes <= SMALL_BYTES) return true;
    if (pool.total > 0 && !pool.fits(payer, bytes)) return false;
    this.#release = pool.take(payer, bytes);
    return true;
  }

  release(): void {
    this.#release?.();
    this.#release = undefined;
  }
}

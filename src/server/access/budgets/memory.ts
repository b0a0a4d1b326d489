import { FairQueue } from "./fair-queue.ts";
import type { Payer } from "./payer.ts";
import { Pool } from "./pool.ts";

/** Work that can wait fills only this part of each share, which leaves room for work that has begun to finish. */
const PART_FOR_WAITERS = 1 / 2;
/** A user who holds less than this is never kept waiting by others, as long as the pool is not full. */
const LITTLE_BYTES = 256 * 1024;

export interface Claim {
  readonly payer: Payer;
  readonly bytes: number;
  grant(): void;
}

/** The memory of requests and answers in progress. It comes back soon, so a caller can wait for it. */
export class Memory extends Pool {
  readonly #waiting = new FairQueue<Claim>();
  #isGranting = false;

  /** Whether work that needs this much may begin. A user who holds little may always begin one piece of work. */
  admits(payer: Payer, bytes: number): boolean {
    if (this.fits(payer, bytes, PART_FOR_WAITERS)) return true;
    const held = this.heldBy(payer);
    return held < LITTLE_BYTES && (held + bytes < LITTLE_BYTES || this.total === held || this.fits(payer, bytes));
  }

  /** Whether work that has begun may take this much more. */
  allows(payer: Payer, bytes: number): boolean {
    return this.heldBy(payer) + bytes < LITTLE_BYTES || this.fits(payer, bytes);
  }

  /** `grant` is called when the claim is admitted, and must take the bytes at once. Returns the way to withdraw. */
  enqueue(claim: Claim): () => void {
    this.#waiting.push(claim.payer, claim);
    return () => void this.#waiting.delete(claim.payer, claim);
  }

  override add(payer: Payer, bytes: number): void {
    super.add(payer, bytes);
    if (bytes >= 0 || this.#waiting.size === 0 || this.#isGranting) return;
    this.#isGranting = true;
    setImmediate(this.#grant);
  }

  readonly #grant = (): void => {
    const next = () => this.#waiting.shift(({ payer, bytes }) => this.admits(payer, bytes));
    for (let claim = next(); claim; claim = next()) claim.grant();
    this.#isGranting = false;
  };
}

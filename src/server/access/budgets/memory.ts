import { FairQueue } from "./fair-queue.ts";
import type { Payer } from "./payer.ts";
import { Pool } from "./pool.ts";

/** Work that can wait fills only this part of each share, which leaves room for work that has begun to finish. */
const PART_FOR_WAITERS = 1 / 2;
const LITTLE_BYTES = 256 * 1024;

export interface Claim {
  readonly payer: Payer;
  readonly bytes: number;
  grant(): void;
}

/** A pool whose memory comes back soon, so that a caller can wait for it. */
export class Memory extends Pool {
  /** Called, on a later turn, after some has been given back. */
  onRoom: (() => void) | undefined;
  readonly #waiting = new FairQueue<Claim>();
  #isGranting = false;

  /** Whether work that needs this much may begin. A user who holds little need not leave room for others. */
  admits(payer: Payer, bytes: number): boolean {
    if (this.total === 0 || this.fits(payer, bytes, PART_FOR_WAITERS)) return true;
    return this.heldBy(payer) < LITTLE_BYTES && this.fits(payer, bytes);
  }

  /** `grant` is called when the claim is admitted, and must take the bytes at once. Returns the way to withdraw. */
  enqueue(claim: Claim): () => void {
    this.#waiting.push(claim.payer, claim);
    return () => void this.#waiting.delete(claim.payer, claim);
  }

  protected override freed(): void {
    if (this.#isGranting) return;
    this.#isGranting = true;
    setImmediate(this.#grant);
  }

  readonly #grant = (): void => {
    const next = () => this.#waiting.shift(({ payer, bytes }) => this.admits(payer, bytes));
    for (let claim = next(); claim; claim = next()) claim.grant();
    this.#isGranting = false;
    this.onRoom?.();
  };
}

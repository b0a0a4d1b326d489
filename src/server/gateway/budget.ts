import { TidemarkError } from "../../core/errors.ts";

/** What is up to this size is never shed. */
export const SMALL_BYTES = 64 * 1024;

interface Budget {
  heldBytes: number;
}

/** Memory belongs to the process, so its servers share these. */
export const REQUESTS: Budget = { heldBytes: 0 };
export const ANSWERS: Budget = { heldBytes: 0 };

/** One request's, or one answer's, share of a budget. */
export class Holding {
  #bytes = 0;

  constructor(
    private readonly budget: Budget,
    private readonly limit: number,
  ) {}

  /** False, and holds nothing, if this size does not fit beside the others. Alone, any size fits. */
  resize(size: number): boolean {
    const bytes = size > SMALL_BYTES ? size : 0;
    const others = this.budget.heldBytes - this.#bytes;
    const fits = bytes === 0 || others === 0 || others + bytes <= this.limit;
    this.#bytes = fits ? bytes : 0;
    this.budget.heldBytes = others + this.#bytes;
    return fits;
  }

  release(): void {
    this.resize(0);
  }
}

export function overloaded(): TidemarkError {
  // Spread out, so that those who were shed together do not come back together.
  const retryAfterMs = 500 + Math.floor(Math.random() * 500);
  return new TidemarkError("UNAVAILABLE", "The server is busy with other large requests.", { retryAfterMs });
}

import type { Json } from "../model.ts";
import { fitsInt64 } from "./arithmetic.ts";

/** A sum that is rounded once, at the end, so that it does not depend on the order of its terms. */
export class ExactSum {
  count = 0;
  /** Whole terms gather here while they fit, which spares most sums the big arithmetic. */
  #small = 0;
  /** The other terms' sum, times 2 to the power of `#scale`. */
  #scaled = 0n;
  #scale = 0;
  #typed = false;

  add(term: number | bigint): void {
    this.count++;
    if (typeof term === "bigint") this.#typed = true;
    else if (Number.isSafeInteger(term) && Number.isSafeInteger(this.#small + term)) {
      this.#small += term;
      return;
    }
    let whole = term;
    let scale = 0;
    for (; typeof whole === "number" && !Number.isInteger(whole); scale += 32) whole *= 2 ** 32;
    if (scale > this.#scale) {
      this.#scaled <<= BigInt(scale - this.#scale);
      this.#scale = scale;
    }
    this.#scaled += BigInt(whole) << BigInt(this.#scale - scale);
  }

  /** An `$int` if the terms are whole and one was an `$int` or a number cannot hold the sum. Null if nothing can. */
  total(): Json {
    const exact = this.#exact();
    const rounded = this.#divided(1);
    const needsInt = this.#typed || !Number.isSafeInteger(rounded);
    if (this.#scale === 0 && needsInt && fitsInt64(exact)) return { $int: String(exact) };
    return Number.isFinite(rounded) ? rounded : null;
  }

  mean(): number {
    return this.#divided(this.count);
  }

  #exact(): bigint {
    return this.#scaled + (BigInt(this.#small) << BigInt(this.#scale));
  }

  #divided(divisor: number): number {
    const exact = this.#exact();
    // Drops low bits and scales in two steps, so that no step overflows unless the result does.
    const dropped = Math.max(0, exact.toString(2).length - 900);
    const exponent = dropped - this.#scale;
    const half = exponent >> 1;
    return (Number(exact >> BigInt(dropped)) / divisor) * 2 ** half * 2 ** (exponent - half);
  }
}

import { statfsSync } from "node:fs";
import { formatBytes } from "../../core/limits.ts";
import { PathFailure } from "./failures.ts";

/** Downloads leave this much, so that the folder's state can still be saved. */
const RESERVE_BYTES = 1024 * 1024;

/** The room on a disk at one moment, shared out among the files that are about to be written. */
export class FreeSpace {
  #bytes = Number.POSITIVE_INFINITY;
  #blockBytes = 1;

  constructor(directory: string) {
    try {
      const { blocks, bavail, bsize } = statfsSync(directory);
      // Some network disks give no size. A write that fails is reported all the same.
      if (blocks === 0) return;
      this.#bytes = Math.max(0, bavail * bsize - RESERVE_BYTES);
      this.#blockBytes = Math.min(bsize, 4096);
    } catch {
      // As for a disk that gives no size.
    }
  }

  /** Throws unless a file of this size fits beside those claimed before. */
  claim(size: number): void {
    const needed = Math.ceil(size / this.#blockBytes) * this.#blockBytes;
    if (needed > this.#bytes) {
      const sizes = `it needs ${formatBytes(size)}, and ${formatBytes(this.#bytes)} can be used`;
      throw new PathFailure(`The disk is too full: ${sizes}.`);
    }
    this.#bytes -= needed;
  }
}

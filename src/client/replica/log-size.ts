import type { Entry, Meta } from "./entries.ts";

/** The log is rewritten once it has grown by its own size, and at least by this many characters. */
const MIN_GROWTH = 2 ** 21;

/** Tells when a log is worth rewriting. A rewrite and the pages of a first sync count as size; all else as growth. */
export class LogSize {
  #size = 0;
  #growth = 0;

  /** `texts` are the entries as they are stored, and `phaseBefore` is the replica's phase before they are applied. */
  count(entries: readonly Entry[], texts: readonly string[], phaseBefore: Meta["phase"]): void {
    let phase = phaseBefore;
    let rewriteEnd = 0;
    for (const [at, entry] of entries.entries()) {
      if (entry.t === "reset") {
        this.#size = 0;
        this.#growth = 0;
        phase = entry.meta.phase;
        rewriteEnd = at + entry.length;
      }
      const { length } = texts[at] as string;
      const isFirstSync = entry.t === "page" && phase === "fill";
      if (at < rewriteEnd || isFirstSync) this.#size += length;
      else this.#growth += length;
      if (entry.t === "page" && entry.end) phase = "delta";
    }
  }

  get isRewriteDue(): boolean {
    return this.#growth > Math.max(this.#size, MIN_GROWTH);
  }

  /** Keeps a rewrite that is waiting, or has failed, from being asked for again at every write. */
  noteRewriteAttempt(): void {
    this.#growth = 0;
  }
}

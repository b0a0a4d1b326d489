import { FairQueue } from "./fair-queue.ts";
import type { Payer } from "./payer.ts";
import { addTo } from "./pool.ts";

/** How long work may keep the thread before it lets the event loop look for other callers. */
const SLICE_MS = 0.5;
const FREE_STARTS = 4;

interface Sleeper {
  resume(): void;
}

/**
 * Shares the thread. Long work runs in steps, and each pass of the event loop runs one slice of steps, however many
 * wait. So a new request waits for one slice, and not for one step of each long job.
 */
export class Turns {
  readonly #waiting = new FairQueue<Sleeper>();
  /** The operations that each user has begun in this pass. */
  readonly #starts = new Map<string, number>();
  #isScheduled = false;
  /** When the slice of this pass of the event loop ends. */
  #sliceEnd: number | undefined;

  /** True if a step may run at once: this pass has time left, and nobody is waiting for it. */
  isFree(): boolean {
    return this.#waiting.size === 0 && this.#hasTime();
  }

  /** A user's operations begin in the order in which they came. */
  mayBegin(payer: Payer): boolean {
    if (this.#waiting.has(payer)) return false;
    this.#schedule();
    return addTo(this.#starts, payer.user, 1) <= FREE_STARTS || this.isFree();
  }

  wait(payer: Payer): Promise<void> {
    return new Promise((resume) => {
      this.#waiting.push(payer, { resume });
      this.#schedule();
    });
  }

  #hasTime(): boolean {
    const now = performance.now();
    this.#sliceEnd ??= now + SLICE_MS;
    this.#schedule();
    return now < this.#sliceEnd;
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(this.#beginSlice);
  }

  readonly #beginSlice = (): void => {
    this.#isScheduled = false;
    this.#sliceEnd = undefined;
    this.#starts.clear();
    this.#runStep();
  };

  readonly #runStep = (): void => {
    if (this.#waiting.size === 0 || !this.#hasTime()) return;
    this.#waiting.shift()?.resume();
    afterMicrotasks(this.#runStep);
  };
}

/** A tick that a microtask asks for runs once all microtasks have, which is when a resumed step has run its course. */
function afterMicrotasks(action: () => void): void {
  queueMicrotask(() => process.nextTick(action));
}

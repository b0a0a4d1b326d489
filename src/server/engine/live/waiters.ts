import { TidemarkError } from "../../../core/errors.ts";
import type { Caller } from "../../access/caller.ts";

export function shuttingDown(): TidemarkError {
  return new TidemarkError("UNAVAILABLE", "The server is shutting down. Connect again.", { retryAfterMs: 1000 });
}

/** Where a subscription or a long poll sleeps. Wake-ups that come while it is busy count as one. */
export class Waiter {
  /** Set when the caller's rights may have changed, or a wake-up cannot say what happened. */
  doubtful = false;
  #woken = false;
  /** Kept here because reading the signal is slow. */
  #left: boolean;
  #resume: (() => void) | undefined;

  constructor(
    readonly caller: Caller,
    private readonly signal: AbortSignal,
    private readonly waiters: Waiters,
  ) {
    this.#left = signal.aborted;
    signal.addEventListener("abort", this.#leave);
  }

  readonly #leave = (): void => {
    this.#left = true;
    this.wake();
  };

  readonly wake = (): void => {
    this.#woken = true;
    this.#resume?.();
  };

  /** False once the caller has left. Throws when the server shuts down. */
  async wait(): Promise<boolean> {
    if (!this.#woken && !this.#left && !this.waiters.draining) {
      await new Promise<void>((resolve) => {
        this.#resume = resolve;
      });
    }
    this.#woken = false;
    this.#resume = undefined;
    if (this.waiters.draining) throw shuttingDown();
    return !this.#left;
  }

  close(): void {
    this.signal.removeEventListener("abort", this.#leave);
    this.waiters.all.delete(this);
  }
}

export class Waiters {
  readonly all = new Set<Waiter>();
  draining = false;

  open(caller: Caller, signal: AbortSignal): Waiter {
    const waiter = new Waiter(caller, signal, this);
    this.all.add(waiter);
    return waiter;
  }

  /** Has the waiters of these callers check their rights again. */
  doubt(affects: (caller: Caller) => boolean): void {
    for (const waiter of this.all) {
      if (!affects(waiter.caller)) continue;
      waiter.doubtful = true;
      waiter.wake();
    }
  }

  drain(): void {
    this.draining = true;
    for (const waiter of this.all) waiter.wake();
  }
}

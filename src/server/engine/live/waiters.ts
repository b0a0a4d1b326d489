import { TidemarkError } from "../../../core/errors.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";

export function shuttingDown(): TidemarkError {
  return new TidemarkError("UNAVAILABLE", "The server is shutting down. Connect again.", { retryAfterMs: 1000 });
}

/** Where a subscription or a long poll sleeps. Wake-ups that come while it is busy count as one. */
export class Waiter {
  /** Set when the caller's rights may have changed, or a wake-up cannot say what happened. */
  doubtful = false;
  #woken = false;
  readonly #stopListening: () => void;
  #resume: (() => void) | undefined;

  constructor(
    readonly caller: Caller,
    readonly work: Work,
    private readonly waiters: Waiters,
  ) {
    this.#stopListening = work.onEnd(this.wake);
  }

  readonly wake = (): void => {
    this.#woken = true;
    this.#resume?.();
  };

  /** False once the caller has left. Throws when the server shuts down. */
  async wait(): Promise<boolean> {
    if (!this.#woken && !this.work.hasEnded && !this.waiters.draining) {
      await new Promise<void>((resolve) => {
        this.#resume = resolve;
      });
    }
    this.#woken = false;
    this.#resume = undefined;
    if (this.waiters.draining) throw shuttingDown();
    return !this.work.hasEnded;
  }

  close(): void {
    this.#stopListening();
    this.waiters.all.delete(this);
  }
}

export class Waiters {
  readonly all = new Set<Waiter>();
  draining = false;

  open(caller: Caller, work: Work): Waiter {
    const waiter = new Waiter(caller, work, this);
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

import type { TidemarkError } from "../../core/errors.ts";
import { type Backoff, onAbort, sleep } from "../timing.ts";

/** Work that is done whenever it is wanted, one run at a time, and tried until it succeeds. */
export class Chore {
  #wanted = false;
  #running = false;
  #rest: AbortController | undefined;

  constructor(
    private readonly work: () => Promise<unknown>,
    private readonly backoff: Backoff,
    private readonly signal: AbortSignal,
  ) {
    onAbort(signal, () => this.#rest?.abort());
  }

  /** With `now`, the reason for the last failure may be gone, so the wait after it is cut short. */
  want(now = false): void {
    this.#wanted = true;
    if (now) this.#rest?.abort();
    if (!this.#running) void this.#run();
  }

  async #run(): Promise<void> {
    this.#running = true;
    for (let failures = 0; this.#wanted && !this.signal.aborted; ) {
      this.#wanted = false;
      this.#rest = new AbortController();
      try {
        await this.work();
        failures = 0;
      } catch (error) {
        this.#wanted = true;
        const asked = Number((error as TidemarkError).details?.retryAfterMs ?? 0);
        await sleep(Math.max(this.backoff(++failures), asked), this.#rest.signal);
      }
    }
    this.#running = false;
  }
}

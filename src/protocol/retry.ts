import type { TidemarkError } from "../core/errors.ts";
import { hasCode, isTemporary } from "./failures.ts";
import { ignore, onAbort, sleep } from "./timing.ts";

/** The wait after so many failures in a row. */
export type Backoff = (failures: number) => number;

/** Doubles up to the longest wait, with jitter so that devices do not all return at once. */
export function backoff(minMs = 250, maxMs = 15_000, random: () => number = Math.random): Backoff {
  return (failures) => Math.min(maxMs, minMs * 2 ** (failures - 1)) * (0.5 + random() / 2);
}

export interface RetryOptions {
  /** Ends the retries: the last error is thrown. */
  signal?: AbortSignal;
  backoff?: Backoff;
  /** The most attempts, the first included. Default: no limit. */
  attempts?: number;
  /** The longest that an outage is waited out. Waits for a rate limit do not count. Default: no limit. */
  patienceMs?: number;
  /** Default: the failures that the table calls temporary. */
  shouldRetry?(error: unknown): boolean;
  /** Told of each failure that is about to be waited out, for a status line. */
  onWait?(error: unknown, waitMs: number): void;
  /** Default: a timer. */
  wait?(waitMs: number, signal?: AbortSignal): Promise<void>;
}

/** The one retry loop. It waits at least as long as the server asks. Only for work that is safe to repeat. */
export async function retrying<Result>(work: () => Promise<Result>, options: RetryOptions = {}): Promise<Result> {
  const { signal, attempts = Infinity, patienceMs = Infinity, shouldRetry = isTemporary, wait = sleep } = options;
  const waitAfter = options.backoff ?? backoff();
  let outageMs = 0;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      const isExhausted = attempt >= attempts || outageMs > patienceMs;
      if (isExhausted || signal?.aborted || !shouldRetry(error)) throw error;
      const askedMs = Number((error as TidemarkError | undefined)?.details?.retryAfterMs) || 0;
      const waitMs = Math.max(waitAfter(attempt), askedMs);
      if (!hasCode(error, "RATE_LIMITED")) outageMs += waitMs;
      options.onWait?.(error, waitMs);
      await wait(waitMs, signal);
      if (signal?.aborted) throw error;
    }
  }
}

/** Work that is done whenever it is wanted, one run at a time, and tried until it succeeds. */
export interface BackgroundTask {
  /** Asks for a run. If one is under way, another follows it. */
  run(): void;
  /** The same when the cause of the last failure may be gone: the wait after that failure is cut short. */
  runNow(): void;
}

/** No caller hears of a failure, so `work` must record its own. */
export function createBackgroundTask(
  work: () => Promise<unknown>,
  backoff: Backoff,
  signal: AbortSignal,
): BackgroundTask {
  let isWanted = false;
  let isRunning = false;
  /** Ends the wait that follows the present attempt, even if that attempt has yet to fail. */
  let pause = new AbortController();
  onAbort(signal, () => pause.abort());

  function attempt(): Promise<unknown> {
    isWanted = false;
    if (pause.signal.aborted) pause = new AbortController();
    return work();
  }

  async function runWhileWanted(): Promise<void> {
    isRunning = true;
    const wait = (waitMs: number) => sleep(waitMs, pause.signal);
    while (isWanted && !signal.aborted) {
      await retrying(attempt, { signal, backoff, wait, shouldRetry: () => true }).catch(ignore);
    }
    isRunning = false;
  }

  function run(): void {
    isWanted = true;
    if (!isRunning) void runWhileWanted();
  }

  return {
    run,
    runNow() {
      pause.abort();
      run();
    },
  };
}

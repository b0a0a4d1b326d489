import type { TidemarkError } from "../../core/errors.ts";
import type { Backoff } from "../../protocol/retry.ts";
import { onAbort, sleep } from "../../protocol/timing.ts";

/** Asks for a run. With `now`, the reason for the last failure may be gone, so the wait after it is cut short. */
export type Chore = (now?: boolean) => Promise<void>;

/** Work that is done whenever it is wanted, one run at a time, and tried until it succeeds. */
export function createChore(work: () => Promise<unknown>, backoff: Backoff, signal: AbortSignal): Chore {
  let wanted = false;
  let running = false;
  let rest: AbortController | undefined;
  onAbort(signal, () => rest?.abort());
  return async (now) => {
    wanted = true;
    if (now) rest?.abort();
    if (running) return;
    running = true;
    for (let failures = 0; wanted && !signal.aborted; ) {
      wanted = false;
      rest = new AbortController();
      try {
        await work();
        failures = 0;
      } catch (error) {
        wanted = true;
        const asked = ((error as TidemarkError).details?.retryAfterMs ?? 0) as number;
        await sleep(Math.max(backoff(++failures), asked), rest.signal);
      }
    }
    running = false;
  };
}

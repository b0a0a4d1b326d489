import { hasCode } from "../protocol/failures.ts";
import { backoff, retrying } from "../protocol/retry.ts";

/** Runs a GraphQL operation and gives its data, as `request` of the protocol's `Server` does. */
export type Request = <Data>(query: string, variables: Record<string, unknown>) => Promise<Data>;

/** One collection on a server. */
export interface Remote {
  request: Request;
  container: string;
  collection: string;
}

export interface Patience {
  /** Told what is being waited out, once for each outage. */
  onNotice?(message: string): void;
  signal?: AbortSignal;
}

const PATIENCE_MS = 30_000;

/** Waits out rate limits and short outages. Only for operations that are safe to repeat. */
export function patiently<Result>(
  attempt: () => Promise<Result>,
  { onNotice, signal }: Patience = {},
): Promise<Result> {
  let hasTold = false;
  function onWait(error: unknown): void {
    if (hasTold || !hasCode(error, "UNAVAILABLE")) return;
    hasTold = true;
    onNotice?.(`Waiting for the server. ${error.message}`);
  }
  return retrying(attempt, { patienceMs: PATIENCE_MS, backoff: backoff(100, 5000), signal, onWait });
}

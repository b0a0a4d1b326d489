import { isPassing, TidemarkError } from "../core/errors.ts";

/** Runs a GraphQL operation and gives its data. A refusal is thrown as a `TidemarkError`. */
export type Request = <Data>(query: string, variables: Record<string, unknown>) => Promise<Data>;

/** One collection on a server. */
export interface Remote {
  request: Request;
  container: string;
  collection: string;
}

const PATIENCE_MS = 30_000;

/** Waits out rate limits and short outages. Only for operations that are safe to repeat. */
export async function patiently<Result>(attempt: () => Promise<Result>): Promise<Result> {
  let outageMs = 0;
  for (let pause = 100; ; pause = Math.min(2 * pause, 5000)) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof TidemarkError && isPassing(error.code)) || outageMs > PATIENCE_MS) throw error;
      const wait = Number(error.details.retryAfterMs) || pause;
      if (error.code !== "RATE_LIMITED") outageMs += wait;
      await new Promise((resolve) => setTimeout(resolve, wait));
    }
  }
}

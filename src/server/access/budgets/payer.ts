import { TidemarkError } from "../../../core/errors.ts";

/** Whom work is charged to: one user within one app. An app's secret and its background jobs each count as a user. */
export interface Payer {
  readonly app: string;
  /** Unique across apps. */
  readonly user: string;
}

/** Pays for what the server does for an app on its own. */
export function jobsOf(appId: string): Payer {
  return { app: appId, user: `jobs:${appId}` };
}

export const CALLER_LEFT = new TidemarkError("UNAVAILABLE", "The caller has left.");

import { RateLimiter } from "../../access/rate-limiter.ts";
import { rateLimited } from "../../access/refusals.ts";
import { holderOf, type VerifiedCaller } from "../../access/verified-caller.ts";
import type { Settings } from "../../settings/index.ts";

type Limit = Extract<keyof Settings, `max${string}Invitation${string}Per${string}`>;

/** Each server of a cluster counts by itself. */
export class InvitationLimits {
  readonly #perMinute = new RateLimiter(60_000);
  readonly #perHour = new RateLimiter(3_600_000);

  constructor(private readonly settings: Pick<Settings, Limit>) {}

  countAttempt(caller: VerifiedCaller): void {
    this.#take(this.#perMinute, "maxInvitationAttemptsPerMinute", holderOf(caller, undefined), "tries of invitations");
  }

  countInvitation(caller: VerifiedCaller): void {
    if (caller.kind === "ADMIN" || caller.kind === "APP") return;
    this.#take(this.#perHour, "maxUserInvitationsPerHour", holderOf(caller, undefined), "invitations");
  }

  countMail(appId: string, email: string): void {
    this.#take(this.#perHour, "maxAddressInvitationsPerHour", `${appId} ${email}`, "invitations to this address");
    this.#take(this.#perHour, "maxAppInvitationMailsPerHour", appId, "invitations by mail from this app");
  }

  #take(limiter: RateLimiter, limit: Limit, key: string, what: string): void {
    const waitMs = limiter.take(`${limit} ${key}`, this.settings[limit]);
    if (waitMs > 0) throw rateLimited(limit, what, waitMs);
  }
}

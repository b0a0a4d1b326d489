import { TidemarkError } from "../../../core/errors.ts";
import type { JsonObject } from "../../../core/model.ts";
import type { App } from "../../access/app.ts";
import { RateLimiter } from "../../access/rate-limiter.ts";
import { rateLimited } from "../../access/refusals.ts";
import { hashSecret, newSecret } from "../../access/secrets.ts";
import { ACCOUNT, anonymousSubject, type NewToken, type Tokens } from "../../access/tokens.ts";
import type { Settings } from "../../settings/index.ts";
import { revokeTokens } from "../../store/access/tokens.ts";
import {
  deleteSessions,
  revokeTokensOfSession,
  type SessionRow,
  sessionsOfUser,
  sessionWithToken,
  updateSession,
} from "../../store/accounts/sessions.ts";
import { giveSubject, readUser, type UserRow } from "../../store/accounts/users.ts";
import type { Store } from "../../store/store.ts";
import { isUniqueViolation } from "../../store/store-errors.ts";
import { type Account, accountOf, type Device, type Visit } from "./account.ts";
import type { NewSession } from "./library.ts";
import { MAX_RENEWALS_PER_MINUTE, MAX_SESSIONS } from "./limits.ts";

export interface Held {
  session: SessionRow;
  user: UserRow;
}

export interface SignedIn {
  /** The session's secret. */
  session: string;
  account: Account;
  token: NewToken;
  /** Whether the account stands in the place of the device's anonymous user. */
  keptAnonymousData: boolean;
}

const DAY_MS = 86_400_000;

function sessionEnded(): TidemarkError {
  return new TidemarkError("UNAUTHENTICATED", "The session has ended. Sign in again.", { reason: "SESSION_ENDED" });
}

/** A session is a long-lived secret on one device. It opens nothing itself, and is traded for ordinary tokens. */
export class Sessions {
  readonly #renewals = new RateLimiter(60_000);

  constructor(private readonly deps: { settings: Pick<Settings, "sessionDays">; store: Store; tokens: Tokens }) {}

  async begin(visit: Visit, made: NewSession, device: Device): Promise<SignedIn> {
    const { store } = this.deps;
    const { app } = visit;
    const { session, user: found } = await this.#withToken(app, made);
    const anonymous = device.anonymousSecret == null ? null : anonymousSubject(app.id, device.anonymousSecret);
    const user = found.subject === null ? await this.#name(found, anonymous) : found;
    const secret = newSecret("session");
    const changes = { token: hashSecret(secret), userAgent: device.name ?? null };
    await store.write((tx) => updateSession(tx, session.id, changes));
    const renewed = await this.#tokenFor(visit, { session, user });
    for (const { id } of (await sessionsOfUser(store, user.id)).slice(MAX_SESSIONS)) await this.end(user, id);
    return { ...renewed, session: secret, keptAnonymousData: anonymous !== null && user.subject === anonymous };
  }

  /** Throws UNAUTHENTICATED unless the secret is that of a session of this app. */
  find(app: App, secret: string): Promise<Held> {
    return this.#withToken(app, hashSecret(secret));
  }

  /** The user whose session this is, or null if it has ended. */
  async userOf(app: App, secret: string): Promise<UserRow | null> {
    return (await this.#liveWithToken(app, hashSecret(secret)))?.user ?? null;
  }

  /** Takes back a session that no device has been given. */
  async discard(made: NewSession): Promise<void> {
    const session = await sessionWithToken(this.deps.store, made);
    if (session) await this.deps.store.write((tx) => deleteSessions(tx, session.userId, session.id));
  }

  async renew(visit: Visit, secret: string): Promise<Pick<SignedIn, "account" | "token">> {
    const held = await this.find(visit.app, secret);
    const wait = this.#renewals.take(held.user.id, MAX_RENEWALS_PER_MINUTE);
    if (wait > 0) throw rateLimited("renewals", "tokens for this account", wait);
    return this.#tokenFor(visit, held);
  }

  list(userId: string): Promise<SessionRow[]> {
    return sessionsOfUser(this.deps.store, userId);
  }

  /** Ends one session, or with null all, with their tokens and sockets on every server. Resolves to how many. */
  end({ id: userId, appId, subject }: UserRow, sessionId: string | null): Promise<number> {
    return this.deps.tokens.revoking(async (tx, generation) => {
      const count = await deleteSessions(tx, userId, sessionId);
      if (subject === null) return count;
      if (sessionId === null) await revokeTokens(tx, generation, { appId, subject });
      else if (count > 0) await revokeTokensOfSession(tx, generation, { appId, subject, sessionId });
      return count;
    });
  }

  /** Ends the tokens and keeps the sessions, so that each device comes for a token with the user's present claims. */
  async outdateTokens({ id: userId, appId, subject }: UserRow): Promise<void> {
    if (subject === null) return;
    await this.deps.tokens.revoking(async (tx, generation) => {
      for (const { id } of await sessionsOfUser(tx, userId)) {
        await revokeTokensOfSession(tx, generation, { appId, subject, sessionId: id });
      }
    });
  }

  async #withToken(app: App, token: string): Promise<Held> {
    const held = await this.#liveWithToken(app, token);
    if (!held) throw sessionEnded();
    return held;
  }

  async #liveWithToken(app: App, token: string): Promise<Held | null> {
    const session = await sessionWithToken(this.deps.store, token);
    const isLive = session?.appId === app.id && session.expiresAt.getTime() > Date.now();
    const user = isLive ? await readUser(this.deps.store, session.userId) : null;
    return session && user && { session, user };
  }

  /** A new user takes over the anonymous subject, with all that it owns, unless an account has done so already. */
  async #name(user: UserRow, anonymous: string | null): Promise<UserRow> {
    const { store, tokens } = this.deps;
    if (anonymous !== null) {
      try {
        await tokens.revoking(async (tx, generation) => {
          await giveSubject(tx, user.id, anonymous);
          await revokeTokens(tx, generation, { appId: user.appId, subject: anonymous });
        });
      } catch (error) {
        if (!isUniqueViolation(error)) throw error;
      }
    }
    const named = await store.write(async (tx) => {
      await giveSubject(tx, user.id, ACCOUNT + user.id);
      return readUser(tx, user.id);
    });
    if (!named) throw sessionEnded();
    return named;
  }

  async #tokenFor(visit: Visit, { session, user }: Held): Promise<Pick<SignedIn, "account" | "token">> {
    const { settings, store, tokens } = this.deps;
    const { app, address } = visit;
    const account = accountOf(user);
    const token = await tokens.createForAccount(app.id, account.subject, claimsOf(account, session.id));
    // After the token is stored: a sign-out that comes later revokes it, and one that came sooner is noticed here.
    const changes = { ipAddress: address ?? null, expiresAt: new Date(Date.now() + settings.sessionDays * DAY_MS) };
    if (!(await store.write((tx) => updateSession(tx, session.id, changes)))) throw sessionEnded();
    // In the same way, an address that was verified meanwhile.
    const latest = user.emailVerified ? null : await readUser(store, user.id);
    return latest?.emailVerified ? this.#tokenFor(visit, { session, user: latest }) : { account, token };
  }
}

/** A row rule may match on `email`, so an address is there only once it is verified. */
function claimsOf({ email, emailVerified, name }: Account, sid: string): JsonObject {
  return { sid, [emailVerified ? "email" : "unverified_email"]: email, email_verified: emailVerified, name };
}

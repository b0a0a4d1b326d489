import { randomBytes } from "node:crypto";
import { badInput, quote } from "../../core/errors.ts";
import { limitExceeded } from "../../core/limits.ts";
import type { Json, JsonObject, Role } from "../../core/model.ts";
import { insertTokens, listTokens, readToken, revokeTokens, type TokenRow } from "../store/access/tokens.ts";
import { userWithSubject } from "../store/accounts/users.ts";
import type { Store, WriteTransaction } from "../store/store.ts";
import { ISSUER } from "./app.ts";
import type { Apps } from "./apps.ts";
import type { Caller } from "./caller.ts";
import { higherRole } from "./grants.ts";
import { checkCount, checkedName } from "./names.ts";
import { forbidden, unauthenticated } from "./refusals.ts";
import type { Registry } from "./registry.ts";
import { fingerprint, hashSecret } from "./secrets.ts";
import { type Credential, requireAdmin, verified } from "./verified-caller.ts";

/** Starts the subject of every user who signed in anonymously. */
export const ANONYMOUS = "anonymous:";
/** Starts the subject of an account, unless it began as an anonymous user. */
export const ACCOUNT = "account:";
export const MAX_GROUPS = 1000;
const DEFAULT_TTL_SECONDS = 3600;
const MAX_CLAIMS_BYTES = 4096;
const MIN_DEVICE_SECRET_LENGTH = 32;

export interface TokenGrant {
  container: string;
  role: Role;
}

/** What a token allows. It stays on the server, so a token is short however many groups it names. */
export interface TokenTerms {
  format: 1;
  groups: string[];
  containers: TokenGrant[] | null;
  extraContainers?: TokenGrant[] | undefined;
  sync: boolean;
  claims: JsonObject;
  anonymous: boolean;
  /** It was given to a session of an account. */
  account?: boolean;
}

export interface TokenInput {
  app?: string | null;
  subject: string;
  groups?: readonly string[] | null;
  containers?: readonly TokenGrant[] | null;
  extraContainers?: readonly TokenGrant[] | null;
  ttlSeconds?: number | null;
  sync?: boolean | null;
  claims?: Json;
}

export interface NewToken {
  id: string;
  token: string;
  subject: string | null;
  expiresAt: number;
}

export type TokenInfo = Pick<TokenRow, "id" | "subject" | "createdAt" | "expiresAt"> &
  TokenTerms & { revoked: boolean };

const NO_TERMS: TokenTerms = { format: 1, groups: [], containers: null, sync: true, claims: {}, anonymous: false };

export class Tokens {
  /** The rows that wait for the next transaction, which they share. */
  #batch: { rows: TokenRow[]; saved: Promise<void> } | undefined;
  #saving: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly registry: Registry,
    private readonly apps: Apps,
  ) {}

  async create(caller: Caller, input: TokenInput): Promise<NewToken> {
    const app = await this.apps.managedBy(caller, input.app);
    const name = (what: string, text: string) => checkedName(what, text, this.registry.settings.maxNameBytes);
    checkCount("groups", input.groups ?? [], MAX_GROUPS);
    checkCount("containers", input.containers ?? [], 1000);
    checkCount("extraContainers", input.extraContainers ?? [], 1000);
    if (input.containers && input.extraContainers) {
      throw badInput("Give `containers`, for a token that reaches nothing else, or `extraContainers`; not both.");
    }
    const checkedGrant = ({ container, role }: TokenGrant) => ({ container: name("A container", container), role });
    return this.#mint(app.id, name("A subject", input.subject), input.ttlSeconds, {
      ...NO_TERMS,
      groups: [...new Set(input.groups)].map((group) => name("A group", group)),
      containers: input.containers?.map(checkedGrant) ?? null,
      extraContainers: input.extraContainers?.map(checkedGrant),
      sync: input.sync ?? true,
      claims: checkClaims(input.claims),
    });
  }

  /** Lets the admin act as an app, whose secret is not stored. */
  async createForApp(caller: Caller, appId: string, ttlSeconds?: number | null): Promise<NewToken> {
    requireAdmin(caller, "create a token that acts as an app");
    return this.#mint((await this.apps.managedBy(caller, appId)).id, null, ttlSeconds, NO_TERMS);
  }

  /** The subject comes from the device's secret, so the same secret signs in as the same user with nothing stored. */
  async signInAnonymously(caller: Caller, secret: string): Promise<NewToken> {
    if (verified(caller).kind !== "PUBLIC") {
      throw forbidden("Sign in anonymously with the app's key as `x-api-key`, and no `Authorization`.");
    }
    if (!this.apps.get(caller.appId)?.settings.anonymousSignIn) {
      throw forbidden("This app does not allow anonymous sign-in. Turn on `anonymousSignIn` with updateApp.");
    }
    const subject = anonymousSubject(caller.appId, secret);
    if (await userWithSubject(this.store, caller.appId, subject)) {
      throw unauthenticated("REVOKED", "This anonymous user has become an account. Sign in to it.");
    }
    return this.#mint(caller.appId, subject, null, { ...NO_TERMS, anonymous: true });
  }

  /** For a session that has just been checked. */
  createForAccount(appId: string, subject: string, claims: JsonObject): Promise<NewToken> {
    return this.#mint(appId, subject, null, { ...NO_TERMS, claims, account: true });
  }

  /** A transaction whose revocations every server will notice. */
  revoking<Result>(work: (tx: WriteTransaction, generation: number) => Promise<Result>): Promise<Result> {
    return this.registry.change(work);
  }

  /** Resolves to false if there was no such valid token. A user can revoke only the token in use, to sign out. */
  async revoke(caller: Caller, id: string): Promise<boolean> {
    const { kind, tokenId } = verified(caller);
    const appId = kind === "ADMIN" || id === tokenId ? undefined : (await this.apps.managedBy(caller)).id;
    checkedName("A token's id", id);
    return (await this.registry.change((tx, generation) => revokeTokens(tx, generation, { id, appId }))) > 0;
  }

  async revokeAllOf(caller: Caller, app: string | null | undefined, subject: string): Promise<number> {
    const appId = (await this.apps.managedBy(caller, app)).id;
    checkedName("A subject", subject, this.registry.settings.maxNameBytes);
    return this.registry.change((tx, generation) => revokeTokens(tx, generation, { appId, subject }));
  }

  async list(
    caller: Caller,
    query: { app?: string | null; subject?: string | null; first: number; after?: string | null },
  ): Promise<TokenInfo[]> {
    const rows = await listTokens(this.store, {
      appId: (await this.apps.managedBy(caller, query.app)).id,
      subject: query.subject == null ? undefined : checkedName("A subject", query.subject),
      after: query.after ? checkedName("The cursor", query.after) : "",
      first: query.first,
    });
    return rows.map(({ id, subject, createdAt, expiresAt, revokedIn, terms }) => ({
      ...(JSON.parse(terms) as TokenTerms),
      ...{ id, subject, createdAt, expiresAt, revoked: revokedIn > 0 },
    }));
  }

  async verify(token: string): Promise<Credential> {
    const { jwtVerify } = await import("jose/jwt/verify");
    const { payload } = await jwtVerify(token, this.#signingKey(), { issuer: ISSUER, algorithms: ["HS256"] }).catch(
      (error: { code?: string }) => {
        throw unauthenticated(error.code === "ERR_JWT_EXPIRED" ? "EXPIRED" : "INVALID");
      },
    );
    const row = await readToken(this.store, String(payload.jti));
    if (!row || row.revokedIn > 0) throw unauthenticated("REVOKED");
    if (row.hash !== hashSecret(token)) throw unauthenticated("INVALID");

    const { groups, containers, extraContainers, sync, claims, anonymous, account } = JSON.parse(
      row.terms,
    ) as TokenTerms;
    const reach = containers && rolesByName(containers);
    const { id: tokenId, appId, subject, expiresAt } = row;
    return {
      ...{ kind: subject === null ? "APP" : "USER", appId, subject, groups, reach, sync, tokenId, expiresAt },
      extraReach: extraContainers && rolesByName(extraContainers),
      claims: { ...claims, ...(payload as JsonObject) },
      heldBy: ({ settings }) => (!anonymous || settings.anonymousSignIn) && (!account || settings.accounts),
    };
  }

  async #mint(
    appId: string,
    subject: string | null,
    ttl: number | null | undefined,
    terms: TokenTerms,
  ): Promise<NewToken> {
    const { maxTokenTtlSeconds } = this.registry.settings;
    const ttlSeconds = ttl ?? Math.min(DEFAULT_TTL_SECONDS, maxTokenTtlSeconds);
    if (ttlSeconds < 1) throw badInput(`ttlSeconds must be at least 1; got ${ttlSeconds}.`);
    if (ttlSeconds > maxTokenTtlSeconds) {
      throw limitExceeded("maxTokenTtlSeconds", `A token can last ${maxTokenTtlSeconds} seconds; got ${ttlSeconds}.`);
    }
    const createdAt = Date.now();
    const expiresAt = createdAt + ttlSeconds * 1000;
    // The time comes first, so that tokens list in the order of their making.
    const id = `tok_${createdAt.toString(36).padStart(9, "0")}${randomBytes(10).toString("hex")}`;
    const { SignJWT } = await import("jose/jwt/sign");
    const token = await new SignJWT({
      ...{ iss: ISSUER, aud: appId, sub: subject ?? undefined, jti: id },
      ...{ iat: Math.floor(createdAt / 1000), exp: Math.ceil(expiresAt / 1000) },
    })
      .setProtectedHeader({ alg: "HS256", typ: "JWT" })
      .sign(this.#signingKey());
    const hash = hashSecret(token);
    await this.#save({ id, appId, subject, hash, terms: JSON.stringify(terms), createdAt, expiresAt, revokedIn: 0 });
    return { id, token, subject, expiresAt };
  }

  #save(row: TokenRow): Promise<void> {
    if (!this.#batch) {
      const rows: TokenRow[] = [];
      const saved = this.#saving.then(() => {
        this.#batch = undefined;
        return this.store.write((tx) => insertTokens(tx, rows));
      });
      this.#saving = saved.catch(() => {});
      this.#batch = { rows, saved };
    }
    this.#batch.rows.push(row);
    return this.#batch.saved;
  }

  #signingKey(): Uint8Array {
    return Buffer.from(this.registry.signingKey, "base64url");
  }
}

export function anonymousSubject(appId: string, secret: string): string {
  if (secret.length < MIN_DEVICE_SECRET_LENGTH || secret.length > 512) {
    throw badInput(`The secret must be ${MIN_DEVICE_SECRET_LENGTH} to 512 random characters.`);
  }
  return ANONYMOUS + fingerprint([appId, secret]);
}

function rolesByName(grants: readonly TokenGrant[]): Map<string, Role> {
  const roles = new Map<string, Role>();
  for (const { container, role } of grants) roles.set(container, higherRole(role, roles.get(container)));
  return roles;
}

function checkClaims(claims: Json | undefined): JsonObject {
  if (claims == null) return {};
  if (typeof claims !== "object" || Array.isArray(claims)) throw badInput("claims must be an object.");
  const reserved = ["iss", "aud", "sub", "jti", "iat", "exp"].find((name) => Object.hasOwn(claims, name));
  if (reserved) throw badInput(`The server sets the claim ${quote(reserved)} itself.`);
  if (Buffer.byteLength(JSON.stringify(claims)) > MAX_CLAIMS_BYTES) {
    throw limitExceeded("claims", `A token's claims can take ${MAX_CLAIMS_BYTES} bytes.`);
  }
  return claims;
}

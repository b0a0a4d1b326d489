import { LRUCache } from "lru-cache";
import { quote } from "../../core/errors.ts";
import type { JsonObject } from "../../core/model.ts";
import { DEFAULT_APP, ISSUER } from "./app.ts";
import { allowsOrigin } from "./app-settings.ts";
import type { IdentityProviders } from "./identity-providers.ts";
import { networkOf, RateLimiter } from "./rate-limiter.ts";
import { forbidden, rateLimited, unauthenticated } from "./refusals.ts";
import type { Registry } from "./registry.ts";
import { hashSecret, newSecret } from "./secrets.ts";
import type { Tokens } from "./tokens.ts";
import { type Credential, VerifiedCaller } from "./verified-caller.ts";

export interface Presented {
  authorization?: string | null | undefined;
  apiKey?: string | null | undefined;
  /** Left out when the request is from the server's own pages, or from no browser. */
  origin?: string | null | undefined;
  address?: string | undefined;
  /** The version of the app that the caller runs, as it wrote it. */
  appVersion?: string | null | undefined;
}

const SIGN_IN_KEY_MS = 12 * 3600_000;
const MAX_CREDENTIAL_LENGTH = 32 * 1024;
/** Short enough that a key which a provider has withdrawn stops working for new requests. */
const CACHE_TTL_MS = 5 * 60_000;
/** No request waits this long. Sockets and subscriptions may, and `Traffic` keeps a timer for each. */
const EXPIRY_HORIZON_MS = 24 * 3600_000;

/** Turns what a request presents into a caller. */
export class Authenticator {
  readonly #callers = new LRUCache<string, VerifiedCaller>({
    maxSize: 32 * 1024 * 1024,
    sizeCalculation: (caller, key) =>
      1024 + 2 * key.length + 128 * (caller.groups.length + ((caller.reach ?? caller.extraReach)?.size ?? 0)),
    ttl: CACHE_TTL_MS,
    ttlResolution: 0,
    ttlAutopurge: true,
  });
  readonly #verifying = new Map<string, Promise<VerifiedCaller>>();
  /** The seconds by which the tokens seen here will have expired. */
  readonly #expiries = new Set<number>();
  #expiredThrough = Math.floor(Date.now() / 1000);
  readonly #wrongSecrets = new RateLimiter(60_000);
  /** Where each secret has been used, so that a guesser behind the same proxy cannot lock its holder out. */
  readonly #provenAddresses = new LRUCache<string, true>({ max: 10_000 });

  /** By hash. */
  readonly #signInKeys = new Map<string, Credential>();

  constructor(
    private readonly registry: Registry,
    private readonly tokens: Tokens,
    private readonly providers: IdentityProviders,
  ) {}

  authenticate({ authorization, apiKey, origin, address }: Presented): VerifiedCaller | Promise<VerifiedCaller> {
    if (!authorization && !apiKey) throw unauthenticated("MISSING");
    const text = authorization || apiKey;
    if (typeof text !== "string" || text.length > MAX_CREDENTIAL_LENGTH) throw unauthenticated("INVALID");
    // A secret is remembered for one address only, so that every guess from elsewhere meets the throttle.
    const name = !authorization
      ? `key ${address} ${text}`
      : isToken(text)
        ? `token ${text}`
        : `secret ${address} ${text}`;

    const known = this.#callers.get(name);
    if (known && !known.lapse()) return this.#admit(known, origin);
    let verifying = this.#verifying.get(name);
    if (!verifying) {
      verifying = (authorization ? this.#verifyBearer(withoutScheme(text), address) : this.#verifyAppKey(text, address))
        .then(async (credential) => {
          const caller = new VerifiedCaller(credential, this.registry);
          // Another server may have changed the app a moment ago.
          if (caller.lapse()) await this.registry.refresh();
          caller.assertCurrent();
          const lifeMs = Math.max(1, (caller.expiresAt ?? Number.POSITIVE_INFINITY) - Date.now());
          this.#callers.set(name, caller, { ttl: Math.min(CACHE_TTL_MS, lifeMs) });
          this.#noteExpiry(caller);
          return caller;
        })
        .finally(() => this.#verifying.delete(name));
      this.#verifying.set(name, verifying);
    }
    return verifying.then((caller) => this.#admit(caller, origin));
  }

  newSignInKey(): string {
    const key = newSecret("admin");
    const { adminKeyHash } = this.registry;
    this.#signInKeys.set(hashSecret(key), {
      kind: "ADMIN",
      appId: DEFAULT_APP,
      expiresAt: Date.now() + SIGN_IN_KEY_MS,
      heldBy: () => this.registry.adminKeyHash === adminKeyHash,
    });
    return key;
  }

  /** Whether a token that was seen here has expired since the last call. */
  anyExpired(): boolean {
    const now = Math.floor(Date.now() / 1000);
    let any = false;
    for (let second = this.#expiredThrough + 1; second <= now; second++) any = this.#expiries.delete(second) || any;
    this.#expiredThrough = now;
    return any;
  }

  #noteExpiry({ expiresAt }: VerifiedCaller): void {
    if (expiresAt !== null && expiresAt < Date.now() + EXPIRY_HORIZON_MS)
      this.#expiries.add(Math.ceil(expiresAt / 1000));
  }

  #admit(caller: VerifiedCaller, origin: Presented["origin"]): VerifiedCaller {
    const app = origin && caller.kind !== "ADMIN" ? this.registry.app(caller.appId) : undefined;
    if (origin && app && !allowsOrigin(app, origin)) {
      throw forbidden(`The origin ${quote(origin)} is not among this app's allowedOrigins.`);
    }
    return caller;
  }

  async #verifyAppKey(key: string, address: string | undefined): Promise<Credential> {
    if (!this.registry.appWithKey(key)) await this.registry.refresh();
    const app = this.registry.appWithKey(key);
    if (!app) throw unauthenticated("INVALID", "No app has this key. `x-api-key` takes an app's key, not its secret.");
    return { kind: "PUBLIC", appId: app.id, address };
  }

  async #verifyBearer(text: string, address: string | undefined): Promise<Credential> {
    if (!isToken(text)) return this.#verifySecret(text, networkOf(address));
    const { decodeJwt } = await import("jose/jwt/decode");
    let claims: JsonObject;
    try {
      claims = decodeJwt(text) as JsonObject;
    } catch {
      throw unauthenticated("INVALID");
    }
    return claims.iss === ISSUER ? this.tokens.verify(text) : this.providers.verify(text, claims);
  }

  async #verifySecret(secret: string, network: string): Promise<Credential> {
    const hash = hashSecret(secret);
    const signInKey = this.#signInKeys.get(hash);
    if (signInKey) return signInKey;
    const proof = `${network} ${hash}`;
    const { registry } = this;
    if (!registry.appWithSecretHash(hash)) await registry.refresh();

    const allowance = registry.settings.maxWrongSecretsPerMinute;
    const wait = this.#provenAddresses.get(proof) ? 0 : this.#wrongSecrets.wait(network, allowance);
    if (wait > 0) throw rateLimited("maxWrongSecretsPerMinute", "wrong credentials from this address", wait);
    const app = registry.appWithSecretHash(hash);
    if (!app) {
      this.#wrongSecrets.take(network, allowance);
      if (!registry.appWithKey(secret)) throw unauthenticated("INVALID");
      throw unauthenticated("INVALID", "This is an app's key. Send it as `x-api-key`, not as `Authorization`.");
    }
    this.#provenAddresses.set(proof, true);
    return app.id === DEFAULT_APP
      ? { kind: "ADMIN", appId: app.id, heldBy: () => registry.adminKeyHash === hash }
      : { kind: "APP", appId: app.id, heldBy: ({ secretHash }) => secretHash === hash };
  }
}

function withoutScheme(authorization: string): string {
  return authorization.trim().replace(/^bearer\s+/i, "");
}

/** A JWT starts with `{"` in base64url. */
function isToken(authorization: string): boolean {
  return /^\s*(?:[Bb][Ee][Aa][Rr][Ee][Rr]\s+)?ey[\w-]+\.[\w-]+\./.test(authorization);
}

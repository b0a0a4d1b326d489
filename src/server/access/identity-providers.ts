import type { JWTVerifyGetKey } from "jose";
import { LRUCache } from "lru-cache";
import { quote, TidemarkError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/model.ts";
import { getField } from "../../core/values.ts";
import type { AccessLogger } from "../settings/access-limits.ts";
import type { App, IdentityProvider } from "./app.ts";
import { claimAt, groupsIn, namesIn } from "./claims.ts";
import { checkCount, checkedName } from "./names.ts";
import { fetchDocument } from "./public-fetch.ts";
import { unauthenticated } from "./refusals.ts";
import type { Registry } from "./registry.ts";
import { ACCOUNT, ANONYMOUS, MAX_GROUPS } from "./tokens.ts";
import type { Credential } from "./verified-caller.ts";

/** Only public-key algorithms: a key set is public, so a shared-secret one would let anybody sign. */
const ALGORITHMS = "RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519".split(" ");
/** The least time between fetches of one key set, so that made-up key ids cannot flood a provider. */
const COOLDOWN_MS = 1000;
const KEYS_MAX_AGE_MS = 5 * 60_000;
/** For `nbf`, which a provider with a fast clock sets in our future. Expiry is exact. */
const CLOCK_TOLERANCE_SECONDS = 60;

function sameProvider(a: IdentityProvider, b: IdentityProvider): boolean {
  return (["issuer", "audience", "jwksUrl", "subjectClaim", "groupsClaim"] as const).every((key) => a[key] === b[key]);
}

/** Verifies the tokens of the identity providers that apps trust. */
export class IdentityProviders {
  readonly #keySets = new LRUCache<string, JWTVerifyGetKey>({ max: 1000 });

  constructor(
    private readonly registry: Registry,
    private readonly logger: AccessLogger,
  ) {}

  /** `unverified` is the token's own payload, which only picks the provider to verify it with. */
  async verify(token: string, unverified: JsonObject): Promise<Credential> {
    const { app, provider } = await this.#find(unverified);
    const { jwtVerify } = await import("jose/jwt/verify");
    const { payload } = await jwtVerify(token, await this.#keySet(provider), {
      algorithms: ALGORITHMS,
      issuer: provider.issuer,
      requiredClaims: ["exp"],
      clockTolerance: CLOCK_TOLERANCE_SECONDS,
    }).catch((error: Error & { code?: string }) => {
      if (error instanceof TidemarkError) throw error;
      if (error.code === "ERR_JWT_EXPIRED") throw unauthenticated("EXPIRED");
      throw unauthenticated("INVALID", `The token of ${quote(provider.issuer)} is not valid: ${error.message}.`);
    });

    const claims = payload as JsonObject;
    const { subject, groups } = this.#userOf(claims, provider);
    if (app.settings.accounts && subject.startsWith(ACCOUNT)) {
      throw unauthenticated("INVALID", `Subjects that start with ${quote(ACCOUNT)} are kept for the app's accounts.`);
    }
    return {
      ...{ kind: "USER", appId: app.id, subject, groups, claims },
      expiresAt: Math.min(Math.floor((payload.exp as number) * 1000), Number.MAX_SAFE_INTEGER),
      heldBy: (now) => now === app || now.settings.identityProviders.some((held) => sameProvider(held, provider)),
    };
  }

  #userOf(claims: JsonObject, { subjectClaim, groupsClaim }: IdentityProvider): { subject: string; groups: string[] } {
    const claimed = claimAt(claims, subjectClaim);
    const subject = typeof claimed === "string" || Number.isSafeInteger(claimed) ? String(claimed) : "";
    const groupClaims = groupsClaim === null ? ["groups", "cognito:groups"] : [groupsClaim];
    const groups = [...new Set(groupClaims.flatMap((claim) => groupsIn(claimAt(claims, claim))))];
    const { maxNameBytes } = this.registry.settings;
    try {
      checkedName(`The token's claim ${quote(subjectClaim)}`, subject, maxNameBytes);
      checkCount("groups", groups, MAX_GROUPS);
      for (const group of groups) checkedName("A group of the token", group, maxNameBytes);
    } catch (error) {
      throw unauthenticated("INVALID", (error as Error).message);
    }
    if (subject.startsWith(ANONYMOUS)) {
      throw unauthenticated("INVALID", `Subjects that start with ${quote(ANONYMOUS)} are kept for anonymous sign-in.`);
    }
    return { subject, groups };
  }

  async #find(claims: JsonObject): Promise<{ app: App; provider: IdentityProvider }> {
    // Cognito's access tokens name their audience in client_id.
    const audiences = namesIn(getField(claims, "aud") ?? getField(claims, "client_id"));
    const search = () =>
      this.registry
        .apps()
        .flatMap((app) =>
          app.settings.identityProviders
            .filter(({ issuer, audience }) => issuer === claims.iss && audiences.includes(audience))
            .map((provider) => ({ app, provider })),
        );
    if (search().length === 0) await this.registry.refresh();
    // The first audience decides, so that one app cannot capture another's tokens by trusting a later one.
    const [found] = search().sort(
      (a, b) => audiences.indexOf(a.provider.audience) - audiences.indexOf(b.provider.audience),
    );
    if (found) return found;
    throw unauthenticated(
      "INVALID",
      `No app trusts the issuer ${quote(namesIn(claims.iss)[0] ?? "")} with the audience ${quote(audiences.join(", "))}.`,
    );
  }

  async #keySet({ jwksUrl, setByAdmin }: IdentityProvider): Promise<JWTVerifyGetKey> {
    const jwks = await import("jose/jwks/remote");
    const name = `${setByAdmin} ${jwksUrl}`;
    const known = this.#keySets.get(name);
    if (known) return known;

    const url = new URL(jwksUrl);
    let failedAt = 0;
    const download = async (signal: AbortSignal): Promise<Response> => {
      if (Date.now() - failedAt >= COOLDOWN_MS) {
        try {
          const text = await fetchDocument(url, { allowPrivate: setByAdmin, signal });
          if (!Array.isArray((JSON.parse(text) as JsonObject).keys)) throw new Error("The answer is not a key set.");
          return new Response(text);
        } catch (error) {
          failedAt = Date.now();
          this.logger.warn({ host: url.host, cause: String(error) }, "Could not fetch an identity provider's keys");
        }
      }
      throw keysUnavailable("The identity provider's keys could not be fetched. The server's log has the cause.");
    };
    const remote = jwks.createRemoteJWKSet(url, {
      cooldownDuration: COOLDOWN_MS,
      cacheMaxAge: KEYS_MAX_AGE_MS,
      [jwks.customFetch]: (_url: string, { signal }: { signal: AbortSignal }) => download(signal),
    });
    const keySet: JWTVerifyGetKey = async (header, token) => {
      const mayBeStale = remote.coolingDown;
      try {
        return await remote(header, token);
      } catch (error) {
        if (!mayBeStale || (error as { code?: string }).code !== "ERR_JWKS_NO_MATCHING_KEY") throw error;
        // The provider may have rotated its keys just now: wait out the cooldown, and look again.
        await new Promise((resolve) => setTimeout(resolve, COOLDOWN_MS + 10));
        return remote(header, token);
      }
    };
    this.#keySets.set(name, keySet);
    return keySet;
  }
}

function keysUnavailable(message: string): TidemarkError {
  return new TidemarkError("UNAVAILABLE", message, { retryAfterMs: COOLDOWN_MS });
}

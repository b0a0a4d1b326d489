import { quote, TidemarkError } from "../../core/errors.ts";
import type { JsonObject } from "../../core/model.ts";
import { getField } from "../../core/values.ts";
import type { App, IdentityProvider } from "./app.ts";
import { claimAt, groupsIn, namesIn } from "./claims.ts";
import type { KeySets } from "./key-sets.ts";
import { checkCount, checkedName } from "./names.ts";
import { unauthenticated } from "./refusals.ts";
import type { Registry } from "./registry.ts";
import { ACCOUNT, ANONYMOUS, MAX_GROUPS } from "./tokens.ts";
import type { Credential } from "./verified-caller.ts";

/** Only public-key algorithms: a key set is public, so a shared-secret one would let anybody sign. */
const ALGORITHMS = "RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519".split(" ");
/** For `nbf`, which a provider with a fast clock sets in our future. Expiry is exact. */
const CLOCK_TOLERANCE_SECONDS = 60;

interface Trust {
  app: App;
  provider: IdentityProvider;
}

function sameProvider(a: IdentityProvider, b: IdentityProvider): boolean {
  const terms = ["issuer", "audience", "audienceClaim", "jwksUrl", "subjectClaim", "groupsClaim"] as const;
  return terms.every((key) => a[key] === b[key]);
}

/** Verifies the tokens of the identity providers that apps trust. */
export class IdentityProviders {
  constructor(
    private readonly registry: Registry,
    private readonly keySets: Pick<KeySets, "keysOf">,
  ) {}

  /** `unverified` is the token's own payload, which only picks the provider to verify it with. */
  async verify(token: string, unverified: JsonObject): Promise<Credential> {
    const { app, provider } = await this.#find(unverified);
    const { jwtVerify } = await import("jose/jwt/verify");
    const { payload } = await jwtVerify(token, await this.keySets.keysOf(provider), {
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

  async #find(claims: JsonObject): Promise<Trust> {
    const search = () => chooseTrust(this.#trustsOf(claims.iss), claims);
    if (!search()) await this.registry.refresh();
    const found = search();
    if (!found) throw untrusted(claims);
    return found;
  }

  #trustsOf(issuer: unknown): Trust[] {
    return this.registry
      .apps()
      .flatMap((app) =>
        app.settings.identityProviders.flatMap((provider) => (provider.issuer === issuer ? { app, provider } : [])),
      );
  }
}

function audiencesIn(claims: JsonObject, claim?: IdentityProvider["audienceClaim"]): string[] {
  // Cognito's access tokens name their audience in client_id.
  return namesIn(claim ? getField(claims, claim) : (getField(claims, "aud") ?? getField(claims, "client_id")));
}

/** No app may capture another's tokens by trusting a later audience of theirs, or another of their claims. */
function chooseTrust(trusts: readonly Trust[], claims: JsonObject): Trust | undefined {
  const firstBy = (claim: IdentityProvider["audienceClaim"]) =>
    audiencesIn(claims, claim)
      .map((name) => trusts.find(({ provider }) => provider.audienceClaim === claim && provider.audience === name))
      .find((trust) => trust !== undefined);
  const [byAudience, byParty] = [firstBy(undefined), firstBy("azp")];
  if (!byAudience || !byParty) return byAudience ?? byParty;
  return (byParty.provider.trustedAt ?? 0) < (byAudience.provider.trustedAt ?? 0) ? byParty : byAudience;
}

function untrusted(claims: JsonObject): TidemarkError {
  const issuer = quote(namesIn(claims.iss)[0] ?? "");
  const [party] = audiencesIn(claims, "azp");
  const hint = party ? ` To go by its azp, trust the audience ${quote(party)} with the audienceClaim "azp".` : "";
  return unauthenticated(
    "INVALID",
    `No app trusts the issuer ${issuer} with the audience ${quote(audiencesIn(claims).join(", "))}.${hint}`,
  );
}

import type { JWTVerifyGetKey } from "jose";
import { LRUCache } from "lru-cache";
import { badInput, quote, TidemarkError } from "../../core/errors.ts";
import type { AccessLogger } from "../settings/access-limits.ts";
import type { IdentityProvider } from "./app.ts";
import { canVerify, type KeyDocument, readKeyDocument } from "./key-document.ts";
import { fetchDocument } from "./public-fetch.ts";

/** The least time between fetches of one key set, so that made-up key ids cannot flood a provider. */
const COOLDOWN_MS = 1000;
const KEYS_MAX_AGE_MS = 5 * 60_000;
const CHECK_TIMEOUT_MS = 3000;
const CHECK_MAX_AGE_MS = 10_000;

type Source = Pick<IdentityProvider, "jwksUrl" | "setByAdmin">;
type Finding = Exclude<KeyDocument, { kind: "keys" }> | { kind: "usable"; problem: null };

/** Fetches, checks and remembers the public keys of identity providers. */
export class KeySets {
  readonly #keySets = new LRUCache<string, JWTVerifyGetKey>({ max: 1000 });
  readonly #findings = new LRUCache<string, Promise<Finding>>({ max: 1000, ttl: CHECK_MAX_AGE_MS });

  constructor(private readonly logger: AccessLogger) {}

  /** Throws if a new address is plainly the wrong one. A provider that is down, or not set up yet, passes. */
  async admit(wanted: readonly Source[], held: readonly Source[]): Promise<void> {
    const added = new Map(wanted.map((source) => [source.jwksUrl, source]));
    for (const { jwksUrl } of held) added.delete(jwksUrl);
    await Promise.all(
      [...added.values()].map(async (source) => {
        const { kind, problem } = await this.#check(source);
        if (kind === "wrong") throw badInput(`The jwksUrl ${quote(source.jwksUrl)} cannot be used. ${problem}`);
      }),
    );
  }

  /** Why no token could be verified at present, or null. */
  async problemOf(source: Source): Promise<string | null> {
    return (await (this.#findings.get(nameOf(source)) ?? this.#check(source))).problem;
  }

  async keysOf(source: Source): Promise<JWTVerifyGetKey> {
    const jwks = await import("jose/jwks/remote");
    const known = this.#keySets.get(nameOf(source));
    if (known) return known;

    let failedAt = 0;
    const download = async (signal: AbortSignal): Promise<Response> => {
      if (Date.now() - failedAt >= COOLDOWN_MS) {
        const document = await this.#download(source, signal);
        if (document.kind === "keys") return new Response(JSON.stringify({ keys: document.keys }));
        failedAt = Date.now();
      }
      const message = "The identity provider's keys could not be fetched. The server's log has the cause.";
      throw new TidemarkError("UNAVAILABLE", message, { retryAfterMs: COOLDOWN_MS });
    };
    const remote = jwks.createRemoteJWKSet(new URL(source.jwksUrl), {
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
    this.#keySets.set(nameOf(source), keySet);
    return keySet;
  }

  #check(source: Source): Promise<Finding> {
    const finding = this.#download(source, AbortSignal.timeout(CHECK_TIMEOUT_MS)).then(judge);
    this.#findings.set(nameOf(source), finding);
    return finding;
  }

  async #download({ jwksUrl, setByAdmin }: Source, signal: AbortSignal): Promise<KeyDocument> {
    const url = new URL(jwksUrl);
    const warn = (cause: string) =>
      this.logger.warn({ host: url.host, cause }, "Could not fetch an identity provider's keys");
    try {
      const document = readKeyDocument(await fetchDocument(url, { allowPrivate: setByAdmin, signal }));
      if (document.kind !== "keys") warn(document.problem);
      return document;
    } catch (error) {
      warn(String(error));
      // Any other cause could tell an app which names exist on the server's own network.
      const [status] = /HTTP \d{3}/.exec(String(error)) ?? [];
      const problem = status ? `The answer is ${status}.` : "It could not be fetched. The server's log has the cause.";
      return { kind: "unavailable", problem };
    }
  }
}

function nameOf({ setByAdmin, jwksUrl }: Source): string {
  return `${setByAdmin} ${jwksUrl}`;
}

function judge(document: KeyDocument): Finding {
  if (document.kind !== "keys") return document;
  if (document.keys.some(canVerify)) return { kind: "usable", problem: null };
  const advice = "Have the provider sign with an RSA, ECDSA or Ed25519 key, not a shared secret.";
  if (document.keys.length === 0) return { kind: "unavailable", problem: `The key set is empty. ${advice}` };
  return { kind: "wrong", problem: `The key set holds no public key for signatures. ${advice}` };
}

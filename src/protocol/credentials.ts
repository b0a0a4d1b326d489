import { TidemarkError } from "../core/errors.ts";

export type AuthHeaders = Record<string, string>;

/** A token, or a function that is asked for one. */
export type TokenSource = string | (() => string | Promise<string>);

export interface Credentials {
  headers(): Promise<AuthHeaders>;
  /** Forgets a token that was refused, by default the present one. True if another can be asked for. */
  expire(used?: AuthHeaders): boolean;
  /** Stops waiting for a token that has not come, so that the next request asks anew. */
  abandon?(): void;
}

export interface UserCredentials extends Credentials {
  /** Names the user without asking the server. */
  identity(): Promise<string>;
}

/** Credentials that keep nothing: `headers` is asked before each request. */
export function credentialsFrom(headers: () => AuthHeaders | Promise<AuthHeaders>): Credentials {
  return { headers: async () => headers(), expire: () => false };
}

/**
 * One user's credentials. A token is kept until it is refused, and a token for another user is not taken. The `extra`
 * headers go with them.
 */
export function createCredentials(source: TokenSource | undefined, apiKey = "", extra?: AuthHeaders): UserCredentials {
  let asked: Promise<AuthHeaders> | undefined;
  let current: AuthHeaders | undefined;
  let identity: string | undefined;

  async function obtain(): Promise<AuthHeaders> {
    if (source === undefined) return apiKey ? { ...extra, "x-api-key": apiKey } : { ...extra };
    const token = typeof source === "function" ? await source() : source;
    if (typeof token !== "string" || !/^[ -~]+$/.test(token)) {
      throw new TidemarkError("BAD_INPUT", "The token must be printable ASCII text.");
    }
    identity ??= identityOf(token);
    // Otherwise one user's outbox would be pushed in another's name.
    if (identity !== identityOf(token)) {
      throw new TidemarkError(
        "UNAUTHENTICATED",
        "The token is now another user's. Close this client and connect again.",
      );
    }
    current = { ...extra, authorization: `Bearer ${token}` };
    return current;
  }

  function headers(): Promise<AuthHeaders> {
    asked ??= obtain().catch((error) => {
      asked = undefined;
      throw error;
    });
    return asked;
  }

  return {
    headers,
    identity: () => headers().then(() => identity ?? apiKey),
    abandon() {
      if (!current) asked = undefined;
    },
    expire(used = current) {
      if (used === current) asked = current = undefined;
      return typeof source === "function";
    },
  };
}

function identityOf(token: string): string {
  try {
    const { iss, aud, sub } = JSON.parse(atob((token.split(".")[1] as string).replace(/-/g, "+").replace(/_/g, "/")));
    // A token for a whole app has no subject.
    if (sub || iss === "tidemark") return JSON.stringify([iss, aud, sub]);
  } catch {
    // Not a JWT.
  }
  // A key must not be stored, so it is named by its 64-bit FNV-1a hash.
  let hash = 0xcbf29ce484222325n;
  for (const letter of token) hash = BigInt.asUintN(64, (hash ^ BigInt(letter.charCodeAt(0))) * 0x100000001b3n);
  return hash.toString(36);
}

import { TidemarkError } from "../../core/errors.ts";
import type { ClientOptions } from "../api/client.ts";
import { badInput } from "../errors.ts";

export type AuthHeaders = Record<string, string>;

export interface Credentials {
  /** Names the user without asking the server. */
  identity(): Promise<string>;
  headers(): Promise<AuthHeaders>;
  /** Forgets a token that was refused or, without `used`, one that never came. True if another can be asked for. */
  expire(used?: AuthHeaders): boolean;
}

export function createCredentials(source: ClientOptions["token"], apiKey: string): Credentials {
  let asked: Promise<AuthHeaders> | undefined;
  let current: AuthHeaders | undefined;
  let identity: string | undefined;

  async function obtain(): Promise<AuthHeaders> {
    if (source === undefined) return apiKey ? { "x-api-key": apiKey } : {};
    const token = typeof source === "function" ? await source() : source;
    if (typeof token !== "string" || !/^[ -~]+$/.test(token)) throw badInput("The token must be printable ASCII text.");
    identity ??= identityOf(token);
    // Or one user's outbox would be pushed in another's name.
    if (identity !== identityOf(token)) {
      throw new TidemarkError(
        "UNAUTHENTICATED",
        "The token is now another user's. Close this client and connect again.",
      );
    }
    current = { authorization: `Bearer ${token}` };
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

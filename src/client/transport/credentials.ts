import { TidemarkError } from "../../core/errors.ts";
import type { ClientOptions } from "../api/client.ts";
import { badInput } from "../errors.ts";

export type AuthHeaders = Record<string, string>;

export class Credentials {
  #token: Promise<string> | undefined;
  #current: string | undefined;
  #identity: string | undefined;

  constructor(
    private readonly source: ClientOptions["token"],
    private readonly apiKey: string | undefined,
  ) {}

  /** Names the user without asking the server. */
  async identity(): Promise<string> {
    await this.headers();
    return this.#identity ?? this.apiKey ?? "";
  }

  async headers(): Promise<AuthHeaders> {
    if (this.source === undefined) return this.apiKey ? { "x-api-key": this.apiKey } : {};
    this.#token ??= this.#obtain();
    try {
      return { authorization: `Bearer ${await this.#token}` };
    } catch (error) {
      this.#token = undefined;
      throw error;
    }
  }

  /** Forgets a token that was refused or, without `used`, one that never came. True if another can be asked for. */
  expire(used?: AuthHeaders): boolean {
    if (!used || used.authorization === `Bearer ${this.#current}`) this.#token = this.#current = undefined;
    return typeof this.source === "function";
  }

  async #obtain(): Promise<string> {
    const token = typeof this.source === "function" ? await this.source() : this.source;
    if (typeof token !== "string" || !/^[ -~]+$/.test(token)) throw badInput("The token must be printable ASCII text.");
    const identity = identityOf(token);
    this.#identity ??= identity;
    // Or one user's outbox would be pushed in another's name.
    if (identity !== this.#identity) {
      throw new TidemarkError(
        "UNAUTHENTICATED",
        "The token is now another user's. Close this client and connect again.",
      );
    }
    this.#current = token;
    return token;
  }
}

function identityOf(token: string): string {
  try {
    const { iss, aud, sub } = JSON.parse(atob((token.split(".")[1] as string).replace(/-/g, "+").replace(/_/g, "/")));
    if (sub) return JSON.stringify([iss, aud, sub]);
  } catch {
    // Not a JWT.
  }
  // A key must not be stored, so it is named by its 64-bit FNV-1a hash.
  let hash = 0xcbf29ce484222325n;
  for (const letter of token) hash = BigInt.asUintN(64, (hash ^ BigInt(letter.charCodeAt(0))) * 0x100000001b3n);
  return hash.toString(36);
}

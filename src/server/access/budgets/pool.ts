import type { Payer } from "./payer.ts";

/** An app may fill this much of a pool, and one of its users this much, so that there is always room for another. */
const APP_SHARE = 3 / 4;
const USER_SHARE = 1 / 2;

/** Counts the bytes that each user and each app holds of one limit. */
export class Pool {
  #total = 0;
  readonly #ofApp = new Map<string, number>();
  readonly #ofUser = new Map<string, number>();

  constructor(
    /** The setting, for messages. */
    readonly name: string,
    readonly limit: number,
  ) {}

  get total(): number {
    return this.#total;
  }

  get userLimit(): number {
    return Math.floor(this.limit * USER_SHARE);
  }

  heldBy({ user }: Payer): number {
    return this.#ofUser.get(user) ?? 0;
  }

  /** Whether the bytes fit within this part of the user's share, of the app's, and of the whole. */
  fits(payer: Payer, bytes: number, part = 1): boolean {
    const limit = this.limit * part;
    return (
      this.heldBy(payer) + bytes <= limit * USER_SHARE &&
      (this.#ofApp.get(payer.app) ?? 0) + bytes <= limit * APP_SHARE &&
      this.#total + bytes <= limit
    );
  }

  /** A negative amount gives bytes back. */
  add({ app, user }: Payer, bytes: number): void {
    this.#total += bytes;
    addTo(this.#ofApp, app, bytes);
    addTo(this.#ofUser, user, bytes);
  }
}

export function addTo(counts: Map<string, number>, key: string, amount: number): void {
  const count = (counts.get(key) ?? 0) + amount;
  if (count === 0) counts.delete(key);
  else counts.set(key, count);
}

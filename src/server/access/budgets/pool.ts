import type { Payer } from "./payer.ts";

/** An app may fill this much of a pool, and one of its users this much, so that there is always room for another. */
const APP_SHARE = 3 / 4;
const USER_SHARE = 1 / 2;

/** Gives back what was taken. Calling it again does nothing. */
export type Release = () => void;

/** How often each user and each app has taken one shared thing. */
interface Holders {
  readonly bytes: number;
  count: number;
  readonly apps: Map<string, number>;
  readonly users: Map<string, number>;
}

/** Counts what each user and each app holds of one limit. */
export class Pool {
  #total = 0;
  readonly #ofApp = new Map<string, number>();
  readonly #ofUser = new Map<string, number>();
  readonly #holders = new WeakMap<object, Holders>();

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

  /** Whether the amount fits within this part of the user's share, of the app's, and of the whole. */
  fits(payer: Payer, amount: number, part = 1): boolean {
    const limit = this.limit * part;
    return (
      this.heldBy(payer) + amount <= limit * USER_SHARE &&
      (this.#ofApp.get(payer.app) ?? 0) + amount <= limit * APP_SHARE &&
      this.#total + amount <= limit
    );
  }

  /** Whether taking the thing once more would cost the user nothing. */
  isHeldBy({ user }: Payer, shared: object | undefined): boolean {
    return shared !== undefined && (this.#holders.get(shared)?.users.has(user) ?? false);
  }

  /** Refuses nothing. A thing that is `shared` counts once for each user, once for each app, and once in all. */
  take({ app, user }: Payer, amount: number, shared?: object): Release {
    const holders = shared && this.#holdersOf(shared, amount);
    const size = holders?.bytes ?? amount;
    const change = (sign: 1 | -1): void => {
      // Only the first to take a shared thing, and the last to give it back, change a count.
      const edge = sign > 0 ? 1 : 0;
      if (holders) holders.count += sign;
      if (!holders || holders.count === edge) this.#total += sign * size;
      if (!holders || addTo(holders.apps, app, sign) === edge) addTo(this.#ofApp, app, sign * size);
      if (!holders || addTo(holders.users, user, sign) === edge) addTo(this.#ofUser, user, sign * size);
    };
    change(1);
    let isHeld = true;
    return () => {
      if (!isHeld) return;
      isHeld = false;
      change(-1);
      this.freed();
    };
  }

  protected freed(): void {}

  #holdersOf(shared: object, bytes: number): Holders {
    const holders = this.#holders.get(shared) ?? { bytes, count: 0, apps: new Map(), users: new Map() };
    this.#holders.set(shared, holders);
    return holders;
  }
}

/** Returns the new count. A count of zero takes no room. */
export function addTo(counts: Map<string, number>, key: string, amount: number): number {
  const count = (counts.get(key) ?? 0) + amount;
  if (count === 0) counts.delete(key);
  else counts.set(key, count);
  return count;
}

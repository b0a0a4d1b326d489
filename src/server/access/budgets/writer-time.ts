import { LRUCache } from "lru-cache";
import type { Payer } from "./payer.ts";

/** Someone who has written this lately is expected to write again. */
const LATELY_MS = 1000;

/** The last two different names that were seen, which is enough to tell whether any but a given one was. */
class LastTwo {
  #last = { name: "", at: Number.NEGATIVE_INFINITY };
  #before = this.#last;

  see(name: string, at: number): void {
    if (name !== this.#last.name) this.#before = this.#last;
    this.#last = { name, at };
  }

  sawOtherThan(name: string, now: number): boolean {
    return now - (name === this.#last.name ? this.#before : this.#last).at < LATELY_MS;
  }
}

/** Who has used the database's writer. Whoever has kept it for a time lets the others go first for as long again. */
export class WriterTime {
  readonly #apps = new LastTwo();
  readonly #users = new LastTwo();
  readonly #appYieldsUntil = new LRUCache<string, number>({ max: 1000 });
  readonly #userYieldsUntil = new LRUCache<string, number>({ max: 1000 });

  constructor(private readonly now: () => number = () => performance.now()) {}

  asked({ app, user }: Payer): void {
    const now = this.now();
    this.#apps.see(app, now);
    this.#users.see(user, now);
  }

  hasRivalUser({ user }: Payer): boolean {
    return this.#users.sawOtherThan(user, this.now());
  }

  hasRivalApp({ app }: Payer): boolean {
    return this.#apps.sawOtherThan(app, this.now());
  }

  /** With no rival it costs nothing, so that a lone import has no debt when somebody comes. */
  used(payer: Payer, ms: number): void {
    const now = this.now();
    const extend = (untils: LRUCache<string, number>, name: string): void => {
      untils.set(name, Math.min(Math.max(untils.get(name) ?? 0, now) + ms, now + LATELY_MS));
    };
    if (this.hasRivalApp(payer)) extend(this.#appYieldsUntil, payer.app);
    if (this.hasRivalUser(payer)) extend(this.#userYieldsUntil, payer.user);
  }

  /** Those who owe the least come first, by app and then by user. One user's items keep their order. */
  inTurn<Item>(items: Item[], payerOf: (item: Item) => Payer): Item[] {
    const [first] = items;
    if (first === undefined || items.every((item) => payerOf(item).user === payerOf(first).user)) return items;
    const now = this.now();
    const ranked = items.map((item) => {
      const { app, user } = payerOf(item);
      const appUntil = Math.max(this.#appYieldsUntil.peek(app) ?? 0, now);
      return { item, appUntil, userUntil: Math.max(this.#userYieldsUntil.peek(user) ?? 0, now) };
    });
    return ranked.sort((a, b) => a.appUntil - b.appUntil || a.userUntil - b.userUntil).map(({ item }) => item);
  }
}

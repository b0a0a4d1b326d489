import type { Payer } from "./payer.ts";

/** Apps take turns, and so do the users within each. One user's items keep their order. */
export class FairQueue<Item> {
  /** The order of each map is the order of turns. */
  readonly #apps = new Map<string, Map<string, Set<Item>>>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  has({ app, user }: Payer): boolean {
    return this.#apps.get(app)?.has(user) ?? false;
  }

  push({ app, user }: Payer, item: Item): void {
    const users = this.#apps.get(app) ?? new Map<string, Set<Item>>();
    const items = users.get(user) ?? new Set<Item>();
    this.#apps.set(app, users.set(user, items.add(item)));
    this.#size++;
  }

  /** The next item in turn. A user whose first item is not ready is passed over, and keeps its place. */
  shift(isReady: (item: Item) => boolean = () => true): Item | undefined {
    for (const [app, users] of this.#apps) {
      for (const [user, items] of users) {
        const item = items.values().next().value as Item;
        if (!isReady(item)) continue;
        this.delete({ app, user }, item);
        if (users.delete(user)) users.set(user, items);
        if (this.#apps.delete(app)) this.#apps.set(app, users);
        return item;
      }
    }
    return undefined;
  }

  delete({ app, user }: Payer, item: Item): boolean {
    const users = this.#apps.get(app);
    const items = users?.get(user);
    if (!users || !items?.delete(item)) return false;
    if (items.size === 0) users.delete(user);
    if (users.size === 0) this.#apps.delete(app);
    this.#size--;
    return true;
  }
}

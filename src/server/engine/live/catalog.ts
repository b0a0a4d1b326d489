import {
  type CatalogEvent,
  catalogEventIdsSince,
  catalogTime,
  readCatalogEvents,
  saveCatalogEvent,
} from "../../store/catalog-events.ts";
import type { Container } from "../../store/container.ts";
import { randomTag } from "../../store/containers.ts";
import type { Store, WriteTransaction } from "../../store/store.ts";
import { Poller, type PollerDeps } from "./poller.ts";

const TOPIC = "catalog";
/** An event is stamped just before its transaction commits, so a poll looks this much further back than the last. */
const OVERLAP_MS = 10_000;

interface CatalogDeps extends PollerDeps {
  store: Store;
}

/** Tells of containers that were created, reconfigured or deleted, on this server or another. */
export class Catalog {
  readonly #listeners = new Set<(event: CatalogEvent) => void>();
  readonly #poller: Poller;
  /** Events already told, with when they can be forgotten. */
  readonly #told = new Map<string, number>();
  #lookedAt: number | undefined;

  constructor(private readonly deps: CatalogDeps) {
    this.#poller = new Poller(deps, () => this.#look());
    deps.bus.listen(TOPIC, () => this.#poller.hurry());
  }

  /** Call it last in the transaction, and call what it returns once that is on disk. */
  async note(tx: WriteTransaction, before: Container | undefined, after: Container | undefined): Promise<() => void> {
    const event = { id: randomTag(), before, after };
    if (this.deps.bus.shared) await saveCatalogEvent(tx, event);
    return () => {
      this.#tell(event);
      this.deps.bus.publish(TOPIC, "");
    };
  }

  /** Resolves, to the way to stop, once no later event can be missed. */
  async listen(listener: (event: CatalogEvent) => void): Promise<() => void> {
    if (this.deps.bus.shared && this.#lookedAt === undefined) await this.#look();
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  close(): Promise<void> {
    return this.#poller.close();
  }

  #tell(event: CatalogEvent): void {
    if (this.#told.has(event.id)) return;
    if (this.deps.bus.shared) this.#told.set(event.id, Number.POSITIVE_INFINITY);
    for (const listener of this.#listeners) listener(event);
  }

  async #look(): Promise<void> {
    const { store } = this.deps;
    const now = await catalogTime(store);
    const recent = await catalogEventIdsSince(store, (this.#lookedAt ?? now) - OVERLAP_MS);
    const news = recent.filter((id) => !this.#told.has(id));
    if (news.length > 0 && this.#listeners.size > 0) {
      for (const event of await readCatalogEvents(store, news)) this.#tell(event);
    }
    this.#lookedAt = now;
    const forgetAt = now + 3 * OVERLAP_MS;
    for (const id of news) this.#told.set(id, forgetAt);
    for (const [id, until] of this.#told) {
      if (until < now) this.#told.delete(id);
      else if (until > forgetAt) this.#told.set(id, forgetAt);
    }
  }
}

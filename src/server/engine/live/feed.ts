import { type Head, readHeads } from "../../store/containers.ts";
import type { Store } from "../../store/store.ts";
import { type Ledger, latestRecords } from "../commit/ledger.ts";
import { type Advance, Audience, type FeedListener } from "./audience.ts";
import { Poller, type PollerDeps } from "./poller.ts";

export type { Advance, FeedListener };

interface Watched {
  audience: Audience;
  /** Unknown until the first look. */
  head?: Head;
}

const TOPIC = "container";
const MOST_ADVANCE_BYTES = 1024 * 1024;

interface FeedDeps extends PollerDeps {
  store: Store;
}

/** Wakes those who watch a container. A wake-up may be lost or doubled; polling makes up for the lost ones. */
export class Feed {
  readonly #watched = new Map<string, Watched>();
  readonly #suspects = new Set<string>();
  readonly #poller: Poller;

  constructor(private readonly deps: FeedDeps) {
    this.#poller = new Poller(deps, (due) => this.#look(due));
    deps.bus.listen(TOPIC, (id) => {
      if (!this.#watched.has(id)) return;
      this.#suspects.add(id);
      this.#poller.hurry();
    });
  }

  /** Watch first and read afterwards, and nothing is missed. Returns the way to stop. */
  watch(id: string, listener: FeedListener): () => void {
    const watched = this.#watched.get(id) ?? { audience: new Audience() };
    this.#watched.set(id, watched);
    watched.audience.add(listener);
    return () => {
      if (watched.audience.delete(listener) && watched.audience.size === 0) this.#watched.delete(id);
    };
  }

  /** How many subscriptions and long polls wait on the container. */
  watcherCount(id: string): number {
    return this.#watched.get(id)?.audience.size ?? 0;
  }

  publish({ start, container, commits, sequences, heldBytes }: Ledger): void {
    if (container.position !== start.position || container.configVersion !== start.configVersion) {
      this.deps.bus.publish(TOPIC, container.id);
    } else if (sequences.size === 0) return;
    const watched = this.#watched.get(container.id);
    if (!watched) return;
    watched.head = container;
    const advance =
      container.configVersion === start.configVersion && heldBytes <= MOST_ADVANCE_BYTES
        ? { before: start, after: container, records: latestRecords(commits), bytes: heldBytes, sequences }
        : undefined;
    watched.audience.wake(advance);
  }

  /** For a change that has no ledger, such as a deletion. */
  wake(id: string): void {
    this.deps.bus.publish(TOPIC, id);
    this.#watched.get(id)?.audience.wake();
  }

  close(): Promise<void> {
    return this.#poller.close();
  }

  async #look(everything: boolean): Promise<void> {
    const ids = [...(everything ? this.#watched.keys() : this.#suspects)];
    this.#suspects.clear();
    for (let start = 0; start < ids.length; start += 5000) {
      const chunk = ids.slice(start, start + 5000);
      const heads = new Map((await readHeads(this.deps.store, chunk)).map((head) => [head.id, head]));
      for (const id of chunk) {
        const watched = this.#watched.get(id);
        const head = heads.get(id);
        if (!watched || (head && watched.head && sameHead(head, watched.head))) continue;
        watched.head = head;
        watched.audience.wake();
      }
    }
  }
}

function sameHead(a: Head, b: Head): boolean {
  return a.position === b.position && a.epoch === b.epoch && a.configVersion === b.configVersion;
}

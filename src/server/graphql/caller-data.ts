import DataLoader from "dataloader";
import type { Limits } from "../../core/limits.ts";
import type { Change, Filter, RecordKey } from "../../core/model.ts";
import { checkName } from "../../core/values.ts";
import type { Caller } from "../access/caller.ts";
import type { Sync } from "../engine/index.ts";
import { readCharged } from "../engine/pull/charged-reads.ts";
import type { Query } from "../features/query/index.ts";
import type { Store } from "../store/store.ts";
import type { DataAccess, DataCommit, DataPage, DataRecord, FindOptions } from "./extension.ts";
import type { Operation } from "./operation.ts";
import type { RecordNode } from "./record-node.ts";

interface CallerDataDeps {
  settings: Limits;
  store: Store;
  sync: Pick<Sync, "containers" | "commits">;
  query: Pick<Query, "queries">;
}

/** One operation's way to the records, with its caller's rights. */
export class CallerData implements DataAccess {
  readonly #deps: CallerDataDeps;
  readonly #caller: Caller;
  readonly #operation: Operation;
  #loaders: Map<string, DataLoader<RecordKey, RecordNode | null>> | undefined;

  constructor(deps: CallerDataDeps, caller: Caller, operation: Operation) {
    this.#deps = deps;
    this.#caller = caller;
    this.#operation = operation;
  }

  /** A record or tombstone that the caller may read. Calls that come together share a statement for each container. */
  load(ref: string, key: RecordKey): Promise<RecordNode | null> {
    checkName(key.collection, "A collection name", this.#deps.settings);
    checkName(key.id, "A record id", this.#deps.settings);
    this.#loaders ??= new Map();
    const loader = this.#loaders.get(ref) ?? new DataLoader((keys) => this.#read(ref, keys), { cache: false });
    this.#loaders.set(ref, loader);
    return loader.load(key);
  }

  async get(container: string, collection: string, id: string): Promise<DataRecord | null> {
    const node = await this.load(container, { collection, id });
    return node && !node.record._deleted ? publicRecord(node) : null;
  }

  async find(container: string, collection: string, options: FindOptions = {}): Promise<DataPage> {
    const { filter, sort, first, after } = options;
    const opened = await this.#deps.sync.containers.open(this.#caller, container, "VIEWER");
    const page = await this.#deps.query.queries.records(
      opened,
      { collection, filter, sort, first, after },
      this.#operation.work,
    );
    const items = page.items.map((record) => publicRecord({ record, opened }));
    return { items, cursor: page.cursor, hasMore: page.hasMore };
  }

  async count(container: string, collection: string, filter?: Filter | null): Promise<number> {
    const opened = await this.#deps.sync.containers.open(this.#caller, container, "VIEWER");
    return this.#deps.query.queries.count(opened, { collection, filter }, this.#operation.work);
  }

  async commit(
    container: string,
    changes: readonly Change[],
    options: { baseRevision?: number } = {},
  ): Promise<DataCommit> {
    // The pipeline keeps the values that it is given, and shows them to subscribers.
    const copies = structuredClone(changes);
    const { baseRevision } = options;
    const opened = await this.#deps.sync.commits.commit(this.#caller, container, copies, { baseRevision });
    return { revision: opened.revision, records: opened.results.map(({ record }) => publicRecord({ record, opened })) };
  }

  async #read(ref: string, keys: readonly RecordKey[]): Promise<(RecordNode | null)[]> {
    const opened = await this.#deps.sync.containers.open(this.#caller, ref, "VIEWER");
    const records = await readCharged(this.#operation.work, this.#deps.store, opened.container, keys);
    return records.map((record) => (record && opened.rights.canRead(record) ? { record, opened } : null));
  }
}

/** Also a `RecordNode`, so that it can be returned as a `Record`, by members that no copy or JSON text will show. */
function publicRecord({ record, opened }: RecordNode): DataRecord {
  const data = record._deleted ? {} : structuredClone(record.data);
  const shown = { container: opened.container.id, ...record.toJSON(), data };
  return Object.defineProperties(shown, { record: { value: record }, opened: { value: opened } });
}

import type { RxCollection } from "rxdb";
import { createBatchLimit, sendInBatches } from "../../protocol/batches.ts";
import { hasCode } from "../../protocol/failures.ts";
import { type Paged, walkPages } from "../../protocol/pages.ts";
import type { Server } from "../../protocol/server.ts";
import type { RemoteRecord } from "./documents.ts";

export interface Opened {
  /** The container's id. */
  container: string;
  deviceId: string;
}

interface Found {
  viewer: { appId: string; subject: string | null };
  container: { id: string } | null;
}

interface RecordPage extends Paged {
  items: RemoteRecord[];
}

export const RECORD = "id data _version _deleted";
const FIND = "query ($container: ID!) { viewer { appId subject } container(container: $container) { id } }";
const OPEN = "mutation ($alias: String!) { container: openContainer(input: { alias: $alias }) { id } }";
const READ = `query ($container: ID!, $collection: String!, $ids: [JSON], $first: Int, $after: String) {
  records(container: $container, collection: $collection, filter: { field: "id", in: $ids }, first: $first, after: $after) {
    items { ${RECORD} } cursor hasMore } }`;

/** One collection on the server. */
export class Remote {
  readonly #readLimit = createBatchLimit({ items: 1000, bytes: 500_000 });
  #opened: Opened | undefined;

  constructor(
    readonly server: Server,
    private readonly stopped: AbortSignal,
    private readonly container: string,
    readonly collection: string,
    private readonly local: RxCollection,
  ) {}

  request<Data>(query: string, variables: Record<string, unknown>): Promise<Data> {
    return this.server.request<Data>(query, variables, { signal: this.stopped });
  }

  /** Finds the container, creating it if it is an alias that nobody has used. */
  async open(): Promise<Opened> {
    if (this.#opened) return this.#opened;
    const { viewer, container } = await this.request<Found>(FIND, { container: this.container });
    const { id } =
      container ?? (await this.request<{ container: { id: string } }>(OPEN, { alias: this.container })).container;
    const { database, name } = this.local;
    // The same after a restart, so that the server never takes this device's earlier edits for a conflict.
    const identity = [await database.storageToken, name, this.collection, viewer.appId, viewer.subject];
    this.#opened = { container: id, deviceId: `rxdb-${await database.hashFunction(JSON.stringify(identity))}` };
    return this.#opened;
  }

  /** Runs requests on the container. If it or the user may have changed, the next call looks again. */
  async use<Result>(work: (opened: Opened) => Promise<Result>): Promise<Result> {
    try {
      return await work(await this.open());
    } catch (error) {
      if (hasCode(error, "NOT_FOUND", "FORBIDDEN", "UNAUTHENTICATED")) this.#opened = undefined;
      throw error;
    }
  }

  /** The live records among these ids that the caller may read. */
  read(ids: readonly string[]): Promise<Map<string, RemoteRecord>> {
    return this.use(async ({ container }) => {
      const found = new Map<string, RemoteRecord>();
      const readPage = async (some: string[], after: string | null) => {
        const variables = { container, collection: this.collection, ids: some, first: some.length, after };
        return (await this.request<{ records: RecordPage }>(READ, variables)).records;
      };
      const take = ({ items }: RecordPage) => {
        for (const record of items) found.set(record.id, record);
      };
      await sendInBatches(ids, {
        limit: this.#readLimit,
        sizeOf: (id) => JSON.stringify(id).length,
        send: (some) => walkPages({ read: (after) => readPage(some, after), take }),
        refuse: (_, error) => Promise.reject(error),
      });
      return found;
    });
  }
}

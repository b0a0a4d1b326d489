import type { Filter, JsonObject } from "../../core/model.ts";
import { hasCode } from "../../protocol/failures.ts";
import { walkPages } from "../../protocol/pages.ts";
import type { Document, Documents, RemoteRecord } from "./documents.ts";
import type { Outbox, Parcel } from "./outbox.ts";
import { RECORD, type Remote } from "./remote.ts";

/** RxDB stores it, and lays each one over the last, so every key is always present. */
export interface Checkpoint {
  format: 1;
  container: string | null;
  cursor: string | null;
  /** True until the first sync has reached its last page. */
  base: boolean;
}

interface Page {
  container: string;
  items: RemoteRecord[];
  evicted: { id: string }[];
  cursor: string;
  hasMore: boolean;
}

interface Pulled {
  documents: Document[];
  checkpoint: Checkpoint;
}

const START: Checkpoint = { format: 1, container: null, cursor: null, base: true };

const pageQuery = (field: string, cursor: string) => `
  query ($container: ID!, $scope: [Scope!], $cursor: ${cursor}, $deviceId: ID, $limit: Int) {
    page: ${field}(container: $container, scope: $scope, cursor: $cursor, deviceId: $deviceId, limit: $limit) {
      items { ${RECORD} } evicted { id } cursor hasMore } }`;
const BASE = pageQuery("baseSync", "String");
const DELTA = pageQuery("deltaSync", "String!");

export class Puller {
  /** The versions that pushes made while the current pull was under way. Older ones in its pages are out of date. */
  readonly #pushed = new Map<string, number>();
  /** RxDB ignores the checkpoint of an empty page, so the way already covered is kept here. */
  #shortcut: { from: string | null; to: Checkpoint } | undefined;

  constructor(
    private readonly remote: Remote,
    private readonly outbox: Outbox,
    private readonly documents: Documents,
    private readonly filter: Filter | undefined,
    /** RxDB drops a pulled document for good if its push is still being recorded. */
    private readonly pushesSettled: () => Promise<unknown>,
  ) {}

  notePush({ id, _version }: RemoteRecord): void {
    this.#pushed.set(id, _version);
  }

  async pull(stored: Checkpoint | undefined, limit: number): Promise<Pulled> {
    const from = stored?.cursor ?? null;
    this.#pushed.clear();
    let pulled: Pulled;
    const start = this.#shortcut?.from === from ? this.#shortcut.to : (stored ?? START);
    try {
      pulled = await this.#fill(start, limit, limit);
    } catch (error) {
      if (!hasCode(error, "CURSOR_EXPIRED")) throw error;
      // A cursor of another container gets the same reason, and those documents do not belong in this one.
      const restored =
        error.details.reason === "RESTORED" && stored?.container === (await this.remote.open()).container;
      pulled = await this.#startOver(limit, restored);
    }
    this.#shortcut = pulled.documents.length === 0 ? { from, to: pulled.checkpoint } : undefined;
    return pulled;
  }

  /** RxDB takes a short page to mean that it has caught up, but the server may cut a page anywhere. */
  async #fill(from: Checkpoint, limit: number, atLeast: number): Promise<Pulled> {
    const found = new Map<string, Document>();
    let checkpoint = from;
    await walkPages<Page>({
      from: from.cursor,
      size: { limit },
      read: (cursor, pageLimit) => this.#page(cursor, from.base, pageLimit),
      take: async (page) => {
        await this.#gather(page, found);
        checkpoint = { format: 1, container: page.container, cursor: page.cursor, base: from.base && page.hasMore };
        return found.size < atLeast;
      },
    });
    return { documents: [...found.values()], checkpoint };
  }

  async #gather(page: Page, found: Map<string, Document>): Promise<void> {
    const { documents } = this;
    await this.pushesSettled();
    const items = page.items.filter(({ id, _version }) => _version >= (this.#pushed.get(id) ?? 0));
    const gone = [...items.filter((item) => item._deleted), ...page.evicted].map(({ id }) => id);
    for (const id of gone) found.delete(id);
    for (const held of await documents.held(gone)) found.set(documents.idOf(held), documents.deletionOf(held));
    for (const { id, data, _deleted } of items) {
      if (!_deleted) found.set(id, documents.documentOf(id, data));
    }
  }

  #page(cursor: string | null, base: boolean, limit: number | undefined): Promise<Page> {
    const scope = [{ collection: this.remote.collection, filter: this.filter }];
    return this.remote.use(async (opened) => {
      const variables = { ...opened, scope, cursor, limit };
      const { page } = await this.remote.request<{ page: Page }>(base ? BASE : DELTA, variables);
      return { ...page, container: opened.container };
    });
  }

  /** Reads everything in one pull, since only the whole shows what is gone. RxDB keeps documents with unsent edits. */
  async #startOver(limit: number, restored: boolean): Promise<Pulled> {
    const { documents } = this;
    await this.pushesSettled();
    const held = await documents.allLive();
    const pulled = await this.#fill(START, limit, Number.POSITIVE_INFINITY);
    const present = new Set(pulled.documents.map((document) => documents.idOf(document)));
    let missing = held.filter(
      (document) => !present.has(documents.idOf(document)) && !this.#pushed.has(documents.idOf(document)),
    );
    if (restored) missing = await this.#giveBack(missing);
    return {
      ...pulled,
      documents: [...pulled.documents, ...missing.map((document) => documents.deletionOf(document))],
    };
  }

  /** After a restore this device may hold the only copy of a document. Resolves to those that the server does know. */
  async #giveBack(missing: JsonObject[]): Promise<JsonObject[]> {
    const keyOf = (document: JsonObject) => ({ collection: this.remote.collection, id: this.documents.idOf(document) });
    // An empty update changes nothing, and tells a record that was deleted from one that the server never had.
    const probes = missing.map((document): Parcel => ({ changes: [{ op: "UPDATE", ...keyOf(document), set: {} }] }));
    await this.outbox.send(probes);
    const unknown = missing.filter((_, at) => probes[at]?.outcome?.error?.code === "NOT_FOUND");
    const creates = unknown.map(
      (document): Parcel => ({ changes: [{ op: "CREATE", ...keyOf(document), set: this.documents.dataOf(document) }] }),
    );
    await this.outbox.send(creates);
    const kept = new Set(unknown);
    return missing.filter((document) => !kept.has(document));
  }
}

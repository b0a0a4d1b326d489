import DataLoader from "dataloader";
import type { GraphQLResolveInfo } from "graphql";
import { TidemarkError } from "../../../../core/errors.ts";
import type { RecordKey } from "../../../../core/model.ts";
import type { Work } from "../../../access/budgets/work.ts";
import type { Caller } from "../../../access/caller.ts";
import type { Commits } from "../../../engine/commit/commits.ts";
import type { Containers } from "../../../engine/containers/containers.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import { readCharged } from "../../../engine/pull/charged-reads.ts";
import type { Pages } from "../../../engine/pull/pages.ts";
import type { ReadAhead } from "../../../engine/pull/read-ahead.ts";
import type { Rendered } from "../../../rendered.ts";
import type { Settings } from "../../../settings/index.ts";
import type { Store } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import type { Queries } from "../../query/queries.ts";
import type { Model } from "../schema/model.ts";
import type { WrittenRows } from "./written-sync.ts";

/** What a typed endpoint's resolvers work with. */
export interface ModelBackend {
  settings: Settings;
  store: Store;
  containers: Containers;
  commits: Commits;
  pages: Pages;
  queries: Queries;
}

/** What the resolvers of one operation, or of one event, share. It is spread into the context, so has no methods. */
export class ModelContext {
  #opened: Promise<Opened> | undefined;
  #records: DataLoader<RecordKey, StoredRecord | undefined> | undefined;

  constructor(
    readonly backend: ModelBackend,
    readonly containerId: string,
    readonly caller: Caller,
    readonly operation: {
      readonly work: Work;
      readonly splice?: ((path: GraphQLResolveInfo["path"], json: Rendered) => void) | undefined;
    },
    /** The server's own, for all its containers. */
    readonly readAhead: ReadAhead<WrittenRows>,
  ) {}

  readonly open = (): Promise<Opened> => {
    this.#opened ??= this.backend.containers.open(this.caller, this.containerId, "VIEWER");
    return this.#opened;
  };

  /** Throws FORBIDDEN if no rule could let the caller read a row of the model. */
  readonly openFor = async (model: Model): Promise<Opened> => {
    const opened = await this.open();
    if (opened.rights.readsAny(model.name)) return opened;
    throw new TidemarkError("FORBIDDEN", `No @auth rule lets you read ${model.name}.`);
  };

  /** A record or tombstone that the caller may read. Calls that come together share one statement. */
  readonly record = async (key: RecordKey): Promise<StoredRecord | undefined> => {
    const { container, rights } = await this.open();
    this.#records ??= new DataLoader((keys) => readCharged(this.operation.work, this.backend.store, container, keys), {
      cache: false,
    });
    const record = await this.#records.load(key);
    return record && rights.canRead(record) ? record : undefined;
  };
}

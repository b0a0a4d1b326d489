import DataLoader from "dataloader";
import { TidemarkError } from "../../../../core/errors.ts";
import type { RecordKey } from "../../../../core/model.ts";
import type { Caller } from "../../../access/caller.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import type { Operation } from "../../../graphql/operation.ts";
import type { Services } from "../../../services.ts";
import { readRecords } from "../../../store/records.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import type { Model } from "../schema/model.ts";

/** What the resolvers of one operation, or of one event, share. */
export class ModelContext {
  #opened: Promise<Opened> | undefined;
  #records: DataLoader<RecordKey, StoredRecord | undefined> | undefined;

  constructor(
    readonly services: Services,
    readonly containerId: string,
    readonly caller: Caller,
    readonly operation: Operation,
  ) {}

  open(): Promise<Opened> {
    this.#opened ??= this.services.sync.containers.open(this.caller, this.containerId, "VIEWER");
    return this.#opened;
  }

  /** Throws FORBIDDEN if no rule could let the caller read a row of the model. */
  async openFor(model: Model): Promise<Opened> {
    const opened = await this.open();
    if (opened.rights.readsAny(model.name)) return opened;
    throw new TidemarkError("FORBIDDEN", `No @auth rule lets you read ${model.name}.`);
  }

  /** A record or tombstone that the caller may read. Calls that come together share one statement. */
  async record(key: RecordKey): Promise<StoredRecord | undefined> {
    const { rights } = await this.open();
    this.#records ??= new DataLoader((keys) => readRecords(this.services.database, this.containerId, keys), {
      cache: false,
    });
    const record = await this.#records.load(key);
    return record && rights.canRead(record) ? record : undefined;
  }
}

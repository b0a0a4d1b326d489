import type { JsonObject } from "../../../../core/model.ts";
import type { Logger } from "../../../logger.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { MisfitLog } from "../../models/misfit-log.ts";
import { type ModelRow, RowReader, type RowSource } from "../rows.ts";
import type { Model, ModelSchema } from "../schema/model.ts";

/** One model, ready to show records. */
export class Table {
  readonly #reader: RowReader;
  readonly #log: MisfitLog;

  constructor(
    readonly schema: ModelSchema,
    readonly model: Model,
    logger: Logger,
  ) {
    this.#log = new MisfitLog(logger);
    this.#reader = new RowReader(schema, model);
  }

  row(container: string, record: RowSource): ModelRow | undefined {
    return this.#reader.read(record, (misfit, field) => this.#log.note(container, misfit, field));
  }

  /** For a writer that may not read the record: only what it wrote. */
  rowOfWritten(record: StoredRecord, written: JsonObject): ModelRow | undefined {
    return this.#reader.read(record, undefined, written);
  }

  eviction(id: string): ModelRow | undefined {
    return this.#reader.eviction(id);
  }
}

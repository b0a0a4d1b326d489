import type { JsonObject } from "../../../../core/model.ts";
import type { Logger } from "../../../logger.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { type ModelRow, RowReader } from "../rows.ts";
import type { Model, ModelSchema } from "../schema/model.ts";

const MOST_WARNINGS = 1000;

/** One model, ready to show records. */
export class Table {
  readonly #reader: RowReader;
  readonly #warned = new Set<string>();

  constructor(
    readonly schema: ModelSchema,
    readonly model: Model,
    private readonly logger: Logger,
  ) {
    this.#reader = new RowReader(schema, model);
  }

  /** Logs the first record of each container that breaks the model in each field. */
  row(container: string, record: StoredRecord): ModelRow | undefined {
    return this.#reader.read(record, ({ collection, id }, field) => {
      const key = `${container} ${field}`;
      if (this.#warned.has(key) || this.#warned.size >= MOST_WARNINGS) return;
      this.#warned.add(key);
      this.logger.warn({ container, collection, id, field }, "A record does not fit its model");
    });
  }

  /** For a writer that may not read the record: only what it wrote. */
  rowOfWritten(record: StoredRecord, written: JsonObject): ModelRow | undefined {
    return this.#reader.read(record, undefined, written);
  }

  eviction(id: string): ModelRow | undefined {
    return this.#reader.eviction(id);
  }
}

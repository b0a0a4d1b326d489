import type { RecordKey } from "../../../core/model.ts";
import type { Logger } from "../../logger.ts";

const MOST_WARNINGS = 1000;

/** Logs the first record of each container that breaks its model in each field. */
export class MisfitLog {
  readonly #warned = new Set<string>();

  constructor(private readonly logger: Pick<Logger, "warn">) {}

  note(container: string, { collection, id }: RecordKey, field: string): void {
    const key = `${container} ${collection} ${field}`;
    if (this.#warned.has(key) || this.#warned.size >= MOST_WARNINGS) return;
    this.#warned.add(key);
    this.logger.warn({ container, collection, id, field }, "A record does not fit its model");
  }
}

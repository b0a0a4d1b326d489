// A key-value container's entries are records, so they share the pipeline, the queries and sync with all others.
import { quote, TidemarkError } from "../../../core/errors.ts";
import { ENTRIES_COLLECTION, type Json, type RecordKey } from "../../../core/model.ts";
import { checkName } from "../../../core/values.ts";
import type { Caller } from "../../access/caller.ts";
import { requireVersion } from "../../engine/commit/version-check.ts";
import type { Draft, WriteResult } from "../../engine/extension.ts";
import type { Services } from "../../services.ts";
import type { Container } from "../../store/container.ts";
import { readRecords } from "../../store/records.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { PageArguments, RecordPage } from "../query/reading/page.ts";

type Version = number | null | undefined;

/** One container's entries, for one caller. */
export class Entries {
  constructor(
    private readonly services: Services,
    private readonly caller: Caller,
    private readonly ref: string,
  ) {}

  async get(key: string): Promise<StoredRecord | undefined> {
    const place = this.#place(key);
    const { container, rights } = await this.services.sync.containers.open(this.caller, this.ref, "VIEWER");
    this.#requireKind(container);
    const [record] = await readRecords(this.services.database, container.id, [place]);
    return record && !record._deleted && rights.canRead(record) ? record : undefined;
  }

  /** In the order of the keys' code points. */
  async list(prefix: string | null | undefined, page: Pick<PageArguments, "first" | "after">): Promise<RecordPage> {
    if (prefix) checkName(prefix, "A prefix", this.services.settings);
    const opened = await this.services.sync.containers.open(this.caller, this.ref, "VIEWER");
    this.#requireKind(opened.container);
    const filter = prefix ? { field: "id", beginsWith: prefix } : null;
    return this.services.query.queries.records(opened, { ...page, collection: ENTRIES_COLLECTION, filter });
  }

  set(key: string, value: Json, seen: Version): Promise<StoredRecord> {
    return this.#write(key, seen, async (draft, place) => {
      const [result] = await draft.apply([{ op: "UPSERT", ...place, set: { value } }]);
      return (result as WriteResult).record;
    });
  }

  /** False if there was no entry. */
  delete(key: string, seen: Version): Promise<boolean> {
    return this.#write(key, seen, async (draft, place) => {
      const [current] = await draft.get([place]);
      if (!current || current._deleted) return false;
      try {
        await draft.apply([{ op: "DELETE", ...place }]);
        return true;
      } catch (error) {
        // An entry that row rules hide gets the answer of one that is not there.
        if (error instanceof TidemarkError && error.code === "NOT_FOUND") return false;
        throw error;
      }
    });
  }

  async #write<Result>(
    key: string,
    seen: Version,
    plan: (draft: Draft, place: RecordKey) => Promise<Result>,
  ): Promise<Result> {
    const place = this.#place(key);
    const { result } = await this.services.sync.commits.run(this.caller, this.ref, async (draft) => {
      this.#requireKind(draft.container);
      if (seen != null) requireVersion(draft.rights, `Entry ${quote(key)}`, (await draft.get([place]))[0], seen);
      return plan(draft, place);
    });
    return result;
  }

  #place(key: string): RecordKey {
    checkName(key, "A key", this.services.settings);
    return { collection: ENTRIES_COLLECTION, id: key };
  }

  #requireKind({ kind }: Container): void {
    if (kind === "KEY_VALUE") return;
    throw new TidemarkError("BAD_INPUT", `Container ${quote(this.ref)} is of kind ${kind}; entries need KEY_VALUE.`);
  }
}

// A key-value container's entries are records, so they share the pipeline, the queries and sync with all others.

import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Limits } from "../../../core/limits.ts";
import { ENTRIES_COLLECTION, type Json, type RecordKey } from "../../../core/model.ts";
import { checkName } from "../../../core/values.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import type { Commits } from "../../engine/commit/commits.ts";
import { carryChanges } from "../../engine/commit/templated-writes.ts";
import { requireVersion } from "../../engine/commit/version-check.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Draft, WriteResult } from "../../engine/model.ts";
import type { Container } from "../../store/container.ts";
import { readRecords } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { Queries } from "../query/queries.ts";
import type { PageArguments, RecordPage } from "../query/reading/page.ts";

type Version = number | null | undefined;

interface EntriesDeps {
  settings: Limits;
  store: Store;
  containers: Containers;
  commits: Commits;
  queries: Queries;
}

/** One container's entries, for one caller. */
export class Entries {
  constructor(
    private readonly deps: EntriesDeps,
    private readonly caller: Caller,
    private readonly ref: string,
  ) {}

  async get(key: string): Promise<StoredRecord | undefined> {
    const recordKey = this.#recordKey(key);
    const { container, rights } = await this.deps.containers.open(this.caller, this.ref, "VIEWER");
    this.#requireKind(container);
    const [record] = await readRecords(this.deps.store, container, [recordKey]);
    return record && !record._deleted && rights.canRead(record) ? shown(rights, record) : undefined;
  }

  /** In the order of the keys' code points. */
  async list(
    prefix: string | null | undefined,
    page: Pick<PageArguments, "first" | "after">,
    work: Work,
  ): Promise<RecordPage> {
    if (prefix) checkName(prefix, "A prefix", this.deps.settings);
    const opened = await this.deps.containers.open(this.caller, this.ref, "VIEWER");
    this.#requireKind(opened.container);
    const filter = prefix ? { field: "id", beginsWith: prefix } : null;
    const found = await this.deps.queries.records(opened, { ...page, collection: ENTRIES_COLLECTION, filter }, work);
    return { ...found, items: found.items.map((record) => shown(opened.rights, record)) };
  }

  set(key: string, value: Json, seen: Version): Promise<StoredRecord> {
    return this.#write(key, seen, async (draft, recordKey) => {
      const [result] = await draft.apply(await carryChanges(draft, [{ op: "UPSERT", ...recordKey, set: { value } }]));
      return shown(draft.rights, (result as WriteResult).record);
    });
  }

  /** False if there was no entry. */
  delete(key: string, seen: Version): Promise<boolean> {
    return this.#write(key, seen, async (draft, recordKey) => {
      const [current] = await draft.get([recordKey]);
      if (!current || current._deleted) return false;
      try {
        await draft.apply([{ op: "DELETE", ...recordKey }]);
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
    script: (draft: Draft, recordKey: RecordKey) => Promise<Result>,
  ): Promise<Result> {
    const recordKey = this.#recordKey(key);
    const { result } = await this.deps.commits.run(this.caller, this.ref, async (draft) => {
      this.#requireKind(draft.container);
      if (seen != null) requireVersion(draft.rights, `Entry ${quote(key)}`, (await draft.get([recordKey]))[0], seen);
      return script(draft, recordKey);
    });
    return result;
  }

  #recordKey(key: string): RecordKey {
    checkName(key, "A key", this.deps.settings);
    return { collection: ENTRIES_COLLECTION, id: key };
  }

  #requireKind({ kind }: Container): void {
    if (kind === "KEY_VALUE") return;
    throw new TidemarkError("BAD_INPUT", `Container ${quote(this.ref)} is of kind ${kind}; entries need KEY_VALUE.`);
  }
}

function shown({ view }: Rights, record: StoredRecord): StoredRecord {
  return view?.show(record) ?? record;
}

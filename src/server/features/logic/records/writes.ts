import type { StandardSchemaV1 } from "@standard-schema/spec";
import { recordName } from "../../../../core/change.ts";
import { conform } from "../../../../core/conform.ts";
import { TidemarkError } from "../../../../core/errors.ts";
import { type Limits, limitExceeded } from "../../../../core/limits.ts";
import type { JsonObject, RecordKey } from "../../../../core/model.ts";
import { getField } from "../../../../core/values.ts";
import type { Work } from "../../../access/budgets/work.ts";
import { Ancestry, inherits } from "../../../access/inheritance.ts";
import { type CheckedChange, checkChanges } from "../../../engine/commit/changes.ts";
import type { MergeSteps } from "../../../engine/model.ts";
import { StoredRecord } from "../../../store/stored-record.ts";
import type { CodeRun } from "../code/run.ts";
import type { Reads } from "./reads.ts";

interface WritesDeps {
  reads: Reads;
  rehearsal: MergeSteps;
  run: CodeRun;
  work: Work;
  limits: Limits;
  /** True for code with the app's rights, which no row rule binds. */
  trusted: boolean;
  /** The owner fields of the caller's new records. */
  ownersOf(collection: string): JsonObject;
  schemaOf(collection: string): StandardSchemaV1 | undefined;
}

/** What one run of an app's code writes. Each write is tried on a scratch copy, so the code sees it, or its refusal. */
export class Writes {
  /** For the commit pipeline, once the code has ended well. */
  readonly changes: CheckedChange[] = [];

  constructor(private readonly deps: WritesDeps) {}

  /** Resolves to the record as the code may see it. */
  async apply(asked: CheckedChange): Promise<StoredRecord> {
    const { reads, rehearsal, limits, trusted, work } = this.deps;
    const { container, rights } = reads.opened;
    if (this.changes.length >= limits.maxCommitChanges) {
      throw limitExceeded("maxCommitChanges", `One commit may have at most ${limits.maxCommitChanges} writes.`);
    }
    checkChanges([asked], container.kind, limits);
    const current = await reads.current({ collection: asked.collection, id: asked.id });
    const target = rehearsal.find(asked, current);
    const admitted = this.#withOwners(rehearsal.admit(asked, target, trusted) as CheckedChange, current);
    let change = admitted;
    let merged = rehearsal.merge(change, target);
    const set = await this.#conformed(admitted, current);
    if (set && admitted.set) {
      change = checkChanges([{ ...admitted, set }], container.kind, limits)[0] as CheckedChange;
      merged = rehearsal.merge(change, target);
    }
    let record = current as StoredRecord;
    if (merged.changed) {
      record = rehearsal.recordOf(change, target, merged);
      if (!record._deleted && inherits(container.config, change)) record = await this.#withAncestors(record);
      if (!trusted) rights.approve(current, record);
      work.hold(record.row.data.length);
      rehearsal.write(target, record);
      this.changes.push(change);
    }
    return rights.canRead(record) ? record : StoredRecord.showing({ ...record.toJSON(), data: {} });
  }

  /** False if there was no such record, as far as the code may know. */
  async delete(key: RecordKey): Promise<boolean> {
    const current = await this.deps.reads.current(key);
    if (!current || current._deleted) return false;
    try {
      await this.apply({ op: "DELETE", ...key });
      return true;
    } catch (error) {
      if (error instanceof TidemarkError && error.code === "NOT_FOUND") return false;
      throw error;
    }
  }

  async existing(key: RecordKey): Promise<StoredRecord> {
    const record = await this.deps.reads.get(key);
    if (!record) throw new TidemarkError("NOT_FOUND", `${recordName(key)} does not exist.`);
    return record;
  }

  /** Rules that go through a relation are judged by what the record inherits. */
  #withAncestors(record: StoredRecord): Promise<StoredRecord> {
    const { reads } = this.deps;
    const ancestry = new Ancestry(reads.opened.container, async (keys) => {
      const records: (StoredRecord | undefined)[] = [];
      for (const { collection, id } of keys) records.push(await reads.current({ collection, id }));
      return records;
    });
    return ancestry.refresh(record);
  }

  /** A server's version names the same owners as the device's guess. */
  #withOwners(change: CheckedChange, current: StoredRecord | undefined): CheckedChange {
    const creates = change.op === "CREATE" || (change.op === "UPSERT" && (!current || current._deleted));
    if (!this.deps.trusted || !creates) return change;
    const owners = Object.entries(this.deps.ownersOf(change.collection));
    const missing = owners.filter(([field]) => getField(change.set ?? {}, field) == null);
    return missing.length === 0 ? change : { ...change, set: { ...change.set, ...Object.fromEntries(missing) } };
  }

  /** The change's `set` as the app's own schema gives it back, as on a device: with transforms and computed defaults. */
  #conformed(change: CheckedChange, current: StoredRecord | undefined): Promise<JsonObject> | undefined {
    const { reads, run, schemaOf } = this.deps;
    const schema = schemaOf(change.collection);
    const live = current && !current._deleted ? current : undefined;
    if (!schema || change.op === "DELETE" || (live && !reads.opened.rights.canRead(live))) return undefined;
    return run.compute(() => conform(schema, change, live?.data));
  }
}

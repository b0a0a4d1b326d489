import { type Applied, applyChange } from "../../../core/merge/apply.ts";
import type { Change, ConflictStrategy, MergeRule, RecordKey } from "../../../core/model.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import type { Container, ContainerConfig } from "../../store/container.ts";
import { keyOf } from "../../store/records.ts";
import { type RecordRow, StoredRecord } from "../../store/stored-record.ts";
import type { MergeSteps, MergeTarget, PreparedChange, Write } from "../model.ts";
import { isRefusal, withDetails } from "./changes.ts";
import { withDefaults } from "./templated-writes.ts";

export interface Writer {
  caller: Caller;
  rights: Rights;
  deviceId: string | null;
}

const CODES_WITH_RECORD: ReadonlySet<string> = new Set(["CONFLICT", "CONDITION_FAILED", "ALREADY_EXISTS"]);

/** Gathers one commit's writes in memory. */
export class Merger implements MergeSteps {
  readonly writes = new Map<string, Write>();
  #position: number;

  /** A rehearsal sees the writes of its `original`, and adds none to them. */
  constructor(
    private readonly container: Container,
    private readonly writer: Writer,
    private readonly now: number,
    private readonly original?: Merger,
  ) {
    this.#position = original ? original.#position : container.position;
  }

  rehearse(): MergeSteps {
    return new Merger(this.container, this.writer, this.now, this);
  }

  find(change: RecordKey, stored: StoredRecord | undefined): MergeTarget {
    const key = keyOf(change);
    const earlier = this.writes.get(key) ?? this.original?.writes.get(key);
    return { key, earlier, current: earlier?.after ?? stored };
  }

  admit(change: Change, { current, earlier }: MergeTarget, trusted: boolean): PreparedChange {
    const admitted = trusted ? change : this.writer.rights.admit(change, current);
    const sawRecordBeforeCommit = earlier && admitted._version === (earlier.before?._version ?? 0);
    return sawRecordBeforeCommit ? { ...admitted, _version: earlier.after._version } : admitted;
  }

  merge(change: Change, { current }: MergeTarget, strategy?: ConflictStrategy): Applied {
    const settings = mergeSettings(this.container.config, change.collection);
    // Who makes a hidden record anew must not find its fields' names by seeing which stale writes conflict.
    const startsAnew = change.op === "CREATE" || (change.op === "UPSERT" && change._version == null);
    const forgetsFields = current?._deleted && startsAnew && !this.writer.rights.canRead(current);
    const state = forgetsFields ? { _version: current._version, _deleted: true, data: {}, provenance: null } : current;
    return applyChange(state, change, {
      strategy: strategy ?? settings.strategy,
      rules: settings.rules,
      deviceId: this.writer.deviceId,
      position: this.#position + 1,
    });
  }

  recordOf({ collection, id }: RecordKey, { current }: MergeTarget, merged: Applied): StoredRecord {
    const data = merged._deleted ? merged.data : withDefaults(this.container, collection, merged.data);
    // The tombstone of a record that could not be migrated has that record's fields.
    const staysOld = merged._deleted && current?.migrationFailure;
    const row: RecordRow = {
      collection,
      id,
      position: this.#position + 1,
      version: merged._version,
      deleted: merged._deleted ? 1 : 0,
      createdAt: current && !current._deleted ? current._createdAt : this.now,
      changedAt: this.now,
      resentAt: current?.row.resentAt ?? 0,
      appVersion: staysOld ? current.row.appVersion : this.container.template?.declarations.version,
      data: JSON.stringify(data),
      provenance: merged.provenance === null ? null : JSON.stringify(merged.provenance),
      formerReaders: null,
    };
    return new StoredRecord(row, data);
  }

  write({ key, current, earlier }: MergeTarget, after: StoredRecord): void {
    // The map's order is the order of positions.
    if (earlier) this.writes.delete(key);
    this.writes.set(key, { before: earlier ? earlier.before : current, after });
    this.#position = after.position;
  }

  /** Gives the record the next position, and changes nothing else. */
  resend(stored: StoredRecord): void {
    const target = this.find(stored, stored);
    const { row } = target.current ?? stored;
    const position = this.#position + 1;
    this.write(target, new StoredRecord({ ...row, position, resentAt: position, changedAt: this.now }));
  }

  explain(error: unknown, changeIndex: number, { current }: MergeTarget): unknown {
    const showsRecord =
      current && isRefusal(error) && CODES_WITH_RECORD.has(error.code) && this.writer.rights.canRead(current);
    return withDetails(
      error,
      showsRecord
        ? { changeIndex, record: (this.writer.rights.view?.show(current) ?? current).toJSON() }
        : { changeIndex },
    );
  }
}

interface MergeSettings {
  strategy: ConflictStrategy;
  rules: ReadonlyMap<string, MergeRule>;
}

const MERGE_SETTINGS = new WeakMap<ContainerConfig, { named: Map<string, MergeSettings>; others: MergeSettings }>();

export function mergeSettings(config: ContainerConfig, collection: string): MergeSettings {
  let settings = MERGE_SETTINGS.get(config);
  if (!settings) {
    const strategy = config.syncSettings.conflictStrategy;
    settings = { named: new Map(), others: { strategy, rules: new Map() } };
    for (const { name, conflictStrategy, mergeRules } of config.collections) {
      const rules = new Map(mergeRules.map(({ field, rule }) => [field, rule]));
      settings.named.set(name, { strategy: conflictStrategy ?? strategy, rules });
    }
    MERGE_SETTINGS.set(config, settings);
  }
  return settings.named.get(collection) ?? settings.others;
}

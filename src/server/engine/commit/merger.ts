import { type Applied, applyChange } from "../../../core/merge/apply.ts";
import type { Change, ConflictStrategy, MergeRule, RecordKey } from "../../../core/model.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import { trackReaders, trackRegrouping } from "../../access/former-readers.ts";
import { inherits } from "../../access/inheritance.ts";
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

  admit(change: Change, { key, current, earlier }: MergeTarget, trusted: boolean): PreparedChange {
    // A rehearsal reads no ancestors, so it leaves the rights on what it has written to the real merge.
    const isUnknown = this.original && this.writes.has(key) && inherits(this.container.config, change);
    const admitted = trusted || isUnknown ? change : this.writer.rights.admit(change, current);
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
      createdBy: current && !current._deleted ? current._createdBy : this.writer.rights.creator,
      changedAt: this.now,
      resentAt: current?.row.resentAt ?? 0,
      appVersion: staysOld ? current.row.appVersion : this.container.template?.declarations.version,
      data: JSON.stringify(data),
      provenance: merged.provenance === null ? null : JSON.stringify(merged.provenance),
      formerReaders: null,
      inherited: current?.row.inherited,
    };
    return new StoredRecord(row, data);
  }

  write({ key, current, earlier }: MergeTarget, after: StoredRecord): void {
    // The map's order is the order of positions.
    if (earlier) this.writes.delete(key);
    this.writes.set(key, { before: earlier ? earlier.before : current, after });
    this.#position = after.position;
  }

  *written(): Iterable<Write> {
    if (this.original) yield* this.original.written();
    yield* this.writes.values();
  }

  /** Gives the record the next position, and changes nothing else. */
  resend(stored: StoredRecord): void {
    const target = this.find(stored, stored);
    const { row } = target.current ?? stored;
    const position = this.#position + 1;
    this.write(target, new StoredRecord({ ...row, position, resentAt: position, changedAt: this.now }));
  }

  /** Writes a record again with other inherited names. Its fields and its version stay. */
  regroup(refreshed: StoredRecord, stored: StoredRecord | undefined): void {
    const target = this.find(refreshed, stored);
    const before = target.earlier ? target.earlier.before : stored;
    // Amplify's sync finds its place by time, so there a later position needs a later time.
    const keepsTime = this.container.config.models == null;
    const changedAt = keepsTime ? refreshed._lastChangedAt : this.now;
    const after = new StoredRecord({ ...refreshed.row, position: this.#position + 1, changedAt }, refreshed.data);
    const track = keepsTime && !target.earlier ? trackRegrouping : trackReaders;
    const formerReaders = before ? track(this.container, before, after) : null;
    after.row.formerReaders = formerReaders === null ? null : JSON.stringify(formerReaders);
    this.write(target, after);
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

import { quote, TidemarkError } from "../../../core/errors.ts";
import { compileFilter } from "../../../core/filter.ts";
import { formatBytes, limitExceeded } from "../../../core/limits.ts";
import { applyChange } from "../../../core/merge/apply.ts";
import type { Change, ConflictStrategy, MergeRule, RecordKey, SyncRecord } from "../../../core/model.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import type { Container, ContainerConfig } from "../../store/container.ts";
import type { Sql } from "../../store/database.ts";
import { keyOf } from "../../store/records.ts";
import { type RecordRow, StoredRecord } from "../../store/stored-record.ts";
import type { Draft, Write, WriteResult } from "../extension.ts";
import type { Parts } from "../parts.ts";
import { type CheckedChange, checkChanges, isRefusal, withDetails } from "./changes.ts";
import type { Ledger } from "./ledger.ts";
import type { OutsideWork } from "./outside-work.ts";

export interface Writer {
  caller: Caller;
  rights: Rights;
  deviceId: string | null;
}

interface ApplyOptions {
  trusted?: boolean;
  prepared?: boolean;
}

export const CODES_WITH_RECORD = new Set(["CONFLICT", "CONDITION_FAILED", "ALREADY_EXISTS"]);

export class CommitDraft implements Draft {
  readonly container: Container;
  readonly caller: Caller;
  readonly rights: Rights;
  readonly deviceId: string | null;
  readonly writes = new Map<string, Write>();
  /** The size of the records that its changes have touched. */
  bytes = 0;
  /** Of all that went through `apply`. */
  readonly results: WriteResult[] = [];
  #position: number;

  constructor(
    private readonly parts: Parts,
    private readonly ledger: Ledger,
    writer: Writer,
    private readonly outsideWork: OutsideWork,
  ) {
    this.container = ledger.container;
    this.caller = writer.caller;
    this.rights = writer.rights;
    this.deviceId = writer.deviceId;
    this.#position = ledger.container.position;
  }

  async get(keys: readonly RecordKey[]): Promise<(StoredRecord | undefined)[]> {
    await this.#load(keys);
    return keys.map((key) => this.writes.get(keyOf(key))?.after ?? this.ledger.peek(key));
  }

  async sql(): Promise<Sql> {
    await this.ledger.flush();
    return this.ledger.sql;
  }

  outside<Value>(key: string, start: () => Value | Promise<Value>): Value {
    return this.outsideWork.answer(key, start);
  }

  async apply(changes: readonly Change[], options?: ApplyOptions): Promise<WriteResult[]> {
    const results = await this.applyChecked(checkChanges(changes, this.container.kind, this.parts.settings), options);
    for (const result of results) this.results.push(result);
    return results;
  }

  async applyChecked(checked: readonly CheckedChange[], options: ApplyOptions = {}): Promise<WriteResult[]> {
    const trusted = options.trusted === true;
    let changes = checked;
    for (const stage of options.prepared ? [] : this.ledger.stages) {
      const prepared = stage.prepare ? await stage.prepare(this, changes, { trusted }) : changes;
      if (prepared !== changes) changes = checkChanges(prepared, this.container.kind, this.parts.settings);
    }
    await this.#load(changes);
    return changes.map((change, changeIndex) => {
      const key = keyOf(change);
      const earlier = this.writes.get(key);
      const current = earlier?.after ?? this.ledger.peek(change);
      try {
        return this.#merge(key, change, earlier, current, trusted);
      } catch (error) {
        const shown = current && isRefusal(error) && CODES_WITH_RECORD.has(error.code) && this.rights.canRead(current);
        throw withDetails(error, shown ? { changeIndex, record: current.toJSON() } : { changeIndex });
      }
    });
  }

  resend(records: readonly StoredRecord[]): void {
    for (const record of records) {
      const key = keyOf(record);
      const earlier = this.writes.get(key);
      const current = earlier?.after ?? this.ledger.peek(record) ?? record;
      const position = this.#position + 1;
      const row = { ...current.row, position, resentAt: position, changedAt: this.ledger.now };
      this.#write(key, earlier, current, new StoredRecord(row));
    }
  }

  /** Has every stage check the commit, then accepts it. Returns the container's revision. */
  async finish(): Promise<number> {
    if (this.writes.size > 0) for (const stage of this.ledger.stages) if (stage.check) await stage.check(this);
    return this.ledger.accept(this.writes, this.caller, this.deviceId);
  }

  #merge(
    key: string,
    asked: CheckedChange,
    earlier: Write | undefined,
    current: StoredRecord | undefined,
    trusted: boolean,
  ): WriteResult {
    let change: Change = trusted ? asked : this.rights.admit(asked, current);
    if (change.condition != null) this.#checkCondition(asked, current, trusted);
    // A commit does not conflict with its own earlier changes.
    if (earlier && change._version === (earlier.before?._version ?? 0)) {
      change = { ...change, _version: earlier.after._version };
    }
    const { strategy, rules } = mergeSettings(this.container.config, asked.collection);
    const position = this.#position + 1;
    const merged = applyChange(current, change, { strategy, rules, deviceId: this.deviceId, position });

    let record = current as StoredRecord;
    if (merged.changed) {
      const { now } = this.ledger;
      const row: RecordRow = {
        collection: asked.collection,
        id: asked.id,
        position,
        version: merged._version,
        deleted: merged._deleted ? 1 : 0,
        createdAt: current && !current._deleted ? current._createdAt : now,
        changedAt: now,
        resentAt: current?.row.resentAt ?? 0,
        data: JSON.stringify(merged.data),
        provenance: merged.provenance === null ? null : JSON.stringify(merged.provenance),
        formerReaders: null,
      };
      record = new StoredRecord(row, merged.data);
      if (!merged._deleted) this.#checkSize(record);
      if (!trusted) this.rights.approve(current, record);
      const formerReaders = current ? this.parts.access.trackReaders(this.container, current, record) : null;
      if (formerReaders !== null) row.formerReaders = JSON.stringify(formerReaders);
      this.#write(key, earlier, current, record);
    }
    this.bytes += record.row.data.length;
    if (this.bytes > this.parts.settings.maxCommitBytes) throw this.#tooLarge();
    const conflicts = asked.settled ? [...asked.settled, ...merged.conflicts] : merged.conflicts;
    if (trusted || this.rights.canRead(record)) return { record, conflicts };
    return { record: StoredRecord.showing({ ...record.toJSON(), data: {} }), conflicts: [] };
  }

  #checkCondition(change: CheckedChange, current: StoredRecord | undefined, trusted: boolean): void {
    const { collection, id } = change;
    const holds = compileFilter(change.condition ?? {}, this.parts.settings);
    // The merge says NOT_FOUND.
    if (!current && (change.op === "UPDATE" || change.op === "DELETE")) return;
    const name = quote(`${collection}/${id}`);
    if (current && !trusted && !this.rights.canRead(current)) {
      throw new TidemarkError("FORBIDDEN", `A condition on ${name} needs the right to read it.`);
    }
    const absent: SyncRecord = {
      collection,
      id,
      data: {},
      _version: 0,
      _deleted: true,
      _createdAt: 0,
      _lastChangedAt: 0,
    };
    if (!holds(current?.toJSON() ?? absent)) {
      throw new TidemarkError("CONDITION_FAILED", `The condition does not hold for record ${name}.`);
    }
  }

  #checkSize({ row }: StoredRecord): void {
    const { maxRecordBytes } = this.parts.settings;
    const bytes = row.data.length * 3 <= maxRecordBytes ? 0 : Buffer.byteLength(row.data);
    if (bytes <= maxRecordBytes) return;
    const size = formatBytes(bytes) === formatBytes(maxRecordBytes) ? `${bytes} bytes` : formatBytes(bytes);
    throw limitExceeded(
      "maxRecordBytes",
      `Record ${quote(`${row.collection}/${row.id}`)} is ${size}; the limit is ${formatBytes(maxRecordBytes)}. Store large values as files.`,
    );
  }

  #write(key: string, earlier: Write | undefined, current: StoredRecord | undefined, after: StoredRecord): void {
    if (earlier) this.writes.delete(key);
    this.writes.set(key, { before: earlier ? earlier.before : current, after });
    this.#position = after.position;
  }

  async #load(keys: readonly RecordKey[]): Promise<void> {
    if (!(await this.ledger.load(keys, this.parts.settings.maxCommitBytes))) throw this.#tooLarge();
  }

  #tooLarge(): TidemarkError {
    const limit = formatBytes(this.parts.settings.maxCommitBytes);
    return limitExceeded("maxCommitBytes", `The records of this commit hold more than ${limit}. Split it.`);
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

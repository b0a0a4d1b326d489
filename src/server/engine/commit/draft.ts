import { quote, TidemarkError } from "../../../core/errors.ts";
import { compileFilter } from "../../../core/filter.ts";
import { formatBytes, limitExceeded } from "../../../core/limits.ts";
import type { Change, Conflict, Json, RecordKey, SyncRecord } from "../../../core/model.ts";
import { pacer } from "../../access/budgets/pacer.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import { trackReaders } from "../../access/former-readers.ts";
import { Ancestry, ancestorFields, inherits } from "../../access/inheritance.ts";
import type { Settings } from "../../settings/index.ts";
import type { Container } from "../../store/container.ts";
import type { WriteTransaction } from "../../store/store.ts";
import { StoredRecord } from "../../store/stored-record.ts";
import type { Author, CommitResult, Draft, MergeSteps, MergeTarget, Procedure, Write, WriteResult } from "../model.ts";
import { type CheckedChange, checkChanges } from "./changes.ts";
import { checkInheritedSize, outdatedDependents } from "./dependents.ts";
import type { Ledger } from "./ledger.ts";
import { Merger, type Writer } from "./merger.ts";
import { Deferred, type OutsideWork } from "./outside-work.ts";
import { carryChanges, requireWritable } from "./templated-writes.ts";

interface ApplyOptions {
  trusted?: boolean;
  prepared?: boolean;
}

interface Merged {
  /** Undefined if the change alters nothing. */
  written: StoredRecord | undefined;
  conflicts: Conflict[];
}

export class CommitDraft implements Draft {
  readonly container: Container;
  readonly caller: Caller;
  readonly rights: Rights;
  readonly deviceId: string | null;
  readonly writes: ReadonlyMap<string, Write>;
  author: Author | undefined;
  /** The size of the records that its changes have touched. */
  bytes = 0;
  /** Of all that went through `apply`. */
  readonly results: WriteResult[] = [];
  readonly #merger: Merger;

  constructor(
    private readonly settings: Settings,
    private readonly ledger: Ledger,
    writer: Writer,
    private readonly outsideWork: OutsideWork,
  ) {
    this.container = ledger.container;
    this.caller = writer.caller;
    this.rights = writer.rights;
    this.deviceId = writer.deviceId;
    this.#merger = new Merger(ledger.container, writer, ledger.now);
    this.writes = this.#merger.writes;
  }

  get transaction(): object {
    return this.ledger.tx;
  }

  async get(keys: readonly RecordKey[]): Promise<(StoredRecord | undefined)[]> {
    await this.#load(keys);
    return keys.map((key) => this.#merger.find(key, this.ledger.peek(key)).current);
  }

  async tx(): Promise<WriteTransaction> {
    await this.ledger.flush();
    return this.ledger.tx;
  }

  outside<Value>(key: string, start: () => Value | Promise<Value>): Value {
    return this.outsideWork.answer(key, start);
  }

  keep<State>(key: string, make: () => State): State {
    return this.outsideWork.keep(key, make);
  }

  postpone(): never {
    throw new Deferred(Promise.resolve(), false);
  }

  afterwards(action: () => void): void {
    this.ledger.afterwards.push(action);
  }

  /** Runs a procedure as the whole commit, and finishes it. The results are the written records that the caller may read. */
  async perform(procedure: Procedure): Promise<CommitResult & { value: Json | undefined }> {
    const value = await procedure.run(this);
    const revision = await this.finish();
    const results: WriteResult[] = [];
    for (const { before, after } of this.writes.values()) {
      if (before?._version !== after._version && this.rights.canRead(after))
        results.push({ record: after, conflicts: [] });
    }
    return { revision, results, value };
  }

  async apply(changes: readonly Change[], options?: ApplyOptions): Promise<WriteResult[]> {
    const results = await this.applyChecked(checkChanges(changes, this.container.kind, this.settings), options);
    for (const result of results) this.results.push(result);
    return results;
  }

  /** For changes as a caller sent them: in the shape of its version of the app, unless another is given. */
  async applySent(sent: readonly CheckedChange[], appVersion?: number | null): Promise<WriteResult[]> {
    const { template, kind } = this.container;
    const carried = template ? await carryChanges(this, sent, appVersion) : sent;
    return this.applyChecked(carried === sent ? sent : checkChanges(carried, kind, this.settings));
  }

  async applyChecked(checked: readonly CheckedChange[], options: ApplyOptions = {}): Promise<WriteResult[]> {
    const trusted = options.trusted === true || this.author?.hasAppRights === true;
    let changes = checked;
    for (const stage of options.prepared ? [] : this.ledger.stages) {
      const prepared = stage.prepare ? await stage.prepare(this, changes, { trusted }) : changes;
      if (prepared !== changes) changes = checkChanges(prepared, this.container.kind, this.settings);
    }
    await this.#load(changes);
    const inheriting = changes.filter((change) => inherits(this.container.config, change));
    if (inheriting.length > 1) await this.#readAncestorsAhead(inheriting);
    const results: WriteResult[] = [];
    for (const [changeIndex, change] of changes.entries()) {
      const target = this.#merger.find(change, this.ledger.peek(change));
      try {
        const merged = this.#merge(change, target, trusted);
        const { written } = merged;
        if (
          written &&
          !written._deleted &&
          (written.row.inherited != null || inherits(this.container.config, change))
        ) {
          merged.written = await this.#ancestry().refresh(written);
          checkInheritedSize(target.current, merged.written, this.settings);
        }
        results.push(this.#write(target, merged, trusted));
      } catch (error) {
        throw this.#merger.explain(error, changeIndex, target);
      }
    }
    return results;
  }

  rehearse(): MergeSteps {
    return this.#merger.rehearse();
  }

  resend(records: readonly StoredRecord[]): void {
    for (const record of records) this.#merger.resend(this.ledger.peek(record) ?? record);
  }

  /** Has every stage check the commit, then accepts it. Returns the container's revision. */
  async finish(): Promise<number> {
    try {
      if (this.writes.size > 0) for (const stage of this.ledger.stages) if (stage.check) await stage.check(this);
      // Last, since a stage may change an ancestor, and has nothing to judge in these.
      if (ancestorFields(this.container.config).size > 0) {
        const outdated = await outdatedDependents(this, this.settings);
        const pace = pacer();
        for (const record of outdated) {
          await pace();
          this.#merger.regroup(record, this.ledger.peek(record));
        }
      }
    } catch (error) {
      throw this.author ? this.author.explain(error) : error;
    }
    return this.ledger.accept(this.writes, this.caller, this.deviceId, this.rights.role);
  }

  #ancestry(): Ancestry {
    return new Ancestry(this.container, (keys) => this.get(keys));
  }

  /** Loads the ancestors that the changes are likely to need, so that each change does not wait for its own. */
  #readAncestorsAhead(changes: readonly CheckedChange[]): Promise<void> {
    const likely = changes
      .filter(({ op }) => op !== "DELETE")
      .map(({ collection, id, set }) => {
        return { collection, id, data: { ...this.ledger.peek({ collection, id })?.data, ...set } };
      });
    return this.#ancestry().load(likely);
  }

  #merge(asked: CheckedChange, target: MergeTarget, trusted: boolean): Merged {
    const { current } = target;
    const change = this.#merger.admit(asked, target, trusted);
    if (this.container.template) requireWritable(this.container.template, change, current, trusted);
    if (change.condition != null) this.#checkCondition(asked, current, trusted);
    const merged = this.#merger.merge(change, target);
    const written = merged.changed ? this.#merger.recordOf(asked, target, merged) : undefined;
    if (written && !written._deleted) this.#checkSize(written);
    return { written, conflicts: asked.settled ? [...asked.settled, ...merged.conflicts] : merged.conflicts };
  }

  #write(target: MergeTarget, merged: Merged, trusted: boolean): WriteResult {
    const { current, earlier } = target;
    const record = merged.written ?? (current as StoredRecord);
    if (merged.written) {
      if (!trusted) this.rights.approve(current, record);
      // No device ever holds a state from the middle of a commit.
      const before = earlier ? earlier.before : current;
      const formerReaders = before ? trackReaders(this.container, before, record) : null;
      if (formerReaders !== null) record.row.formerReaders = JSON.stringify(formerReaders);
      this.#merger.write(target, record);
    }
    this.bytes += record.row.data.length + (record.row.inherited?.length ?? 0);
    if (this.bytes > this.settings.maxCommitBytes) throw this.#tooLarge();
    let { conflicts } = merged;
    // Conflicts tell of the record as it was, which may have been hidden.
    if (conflicts.length > 0 && current && !trusted && !this.rights.canRead(current)) conflicts = [];
    if (trusted || this.rights.canRead(record)) return { record, conflicts };
    return { record: StoredRecord.showing({ ...record.toJSON(), data: {} }), conflicts: [] };
  }

  #checkCondition(change: CheckedChange, current: StoredRecord | undefined, trusted: boolean): void {
    const { collection, id } = change;
    const holds = compileFilter(change.condition ?? {}, this.settings);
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
    const { maxRecordBytes } = this.settings;
    const bytes = row.data.length * 3 <= maxRecordBytes ? 0 : Buffer.byteLength(row.data);
    if (bytes <= maxRecordBytes) return;
    const size = formatBytes(bytes) === formatBytes(maxRecordBytes) ? `${bytes} bytes` : formatBytes(bytes);
    throw limitExceeded(
      "maxRecordBytes",
      `Record ${quote(`${row.collection}/${row.id}`)} is ${size}; the limit is ${formatBytes(maxRecordBytes)}. Store large values as files.`,
    );
  }

  async #load(keys: readonly RecordKey[]): Promise<void> {
    if (!(await this.ledger.load(keys, this.settings.maxCommitBytes))) throw this.#tooLarge();
  }

  #tooLarge(): TidemarkError {
    const limit = formatBytes(this.settings.maxCommitBytes);
    return limitExceeded("maxCommitBytes", `The records of this commit hold more than ${limit}. Split it.`);
  }
}

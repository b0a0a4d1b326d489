import { recordName } from "../../core/change.ts";
import { conform } from "../../core/conform.ts";
import { TidemarkError } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { editedList } from "../../core/list-edit.ts";
import type { JsonObject } from "../../core/model.ts";
import { encodeValue, getField, valuesEqual } from "../../core/values.ts";
import { allOf, toFilter } from "../../core/where.ts";
import { DeleteWhereDocument } from "../../protocol/operations.generated.ts";
import { ignore } from "../../protocol/timing.ts";
import type { EditOptions, ItemResult, ListEdit, Records, WriteOptions } from "../api/collection.ts";
import type { Fields, Item, Mode, ModeOption, Where } from "../api/query.ts";
import type { KeyedChange } from "../api/seam.ts";
import { fetchRow } from "../query/remote.ts";
import { matching } from "../query/select.ts";
import { chunks } from "../replica/entries.ts";
import { type Row, toItem } from "../replica/row.ts";
import { type Edit, type EditTarget, editOf } from "./app-edit.ts";
import { allowFolding, foldEntries } from "./coalesce.ts";
import { conditionFailed, createDraft, type Draft } from "./draft.ts";
import { baseOf, withListDifferences } from "./edits.ts";
import { Reader } from "./reader.ts";
import { enqueue, sendNow } from "./submit.ts";

/** A collection's writes. A local one is shown before its first `await`, so that calls take effect in their order. */
export class Writer extends Reader implements Records {
  async create(record: Fields, options: ModeOption = {}): Promise<Item> {
    const id = (record?.id ?? newId()) as string;
    return this.#save(id, options, (target) => editOf(this.host.catalog, "CREATE", target, record), true);
  }

  update(id: string, patch: Fields | ((item: Item) => Fields), options: EditOptions = {}): Promise<Item> {
    return this.#save(id, options, (target) => {
      const fields = typeof patch === "function" ? patch(toItem(existing(target))) : patch;
      return editOf(this.host.catalog, "UPDATE", target, fields, options.base);
    });
  }

  upsert(id: string, fields: Fields, options: EditOptions = {}): Promise<Item> {
    return this.#save(id, options, (target) => editOf(this.host.catalog, "UPSERT", target, fields, options.base));
  }

  increment(id: string, amounts: Fields, options: WriteOptions = {}): Promise<Item> {
    return this.#save(id, options, () => ({ op: "UPDATE", increment: encodeValue(amounts) as JsonObject }));
  }

  editList(id: string, field: string, edit: ListEdit, options: WriteOptions = {}): Promise<Item> {
    return this.#save(id, options, (target) => ({
      op: "UPDATE",
      set: { [field]: editedList(field, getField(existing(target).data, field), edit) },
    }));
  }

  async delete(id: string, options: WriteOptions = {}): Promise<boolean> {
    let existed = false;
    await this.#write(id, options, ({ current }) => {
      existed = current !== undefined;
      // A condition on a missing record must fail, not pass unnoticed.
      return existed || options.if || options.ifVersion ? { op: "DELETE" } : undefined;
    });
    return existed;
  }

  async deleteWhere(where: Where, options: ModeOption = {}): Promise<number> {
    const { host, name: collection, transaction } = this;
    const filter = toFilter(where, true);
    const mode = this.modeOf(options);
    if (mode === "network-only") {
      return (await host.syncer.request(DeleteWhereDocument, { collection, filter })).deleteRecords;
    }
    const rows = matching(transaction?.catalog() ?? host.catalog, collection, filter);
    // All are checked before any is queued.
    const drafts = chunks(rows, host.session.limits.maxCommitChanges).map((chunk) => {
      const draft = transaction ?? createDraft(host);
      for (const { id } of chunk) {
        const isCascaded = !draft.get(collection, id);
        if (!isCascaded) draft.stage({ op: "DELETE", collection, id, _version: this.#confirmedVersion(id) });
      }
      return draft;
    });
    if (!transaction) await Promise.all(drafts.map((draft) => enqueue(host, draft.seal(), mode)));
    return rows.length;
  }

  createMany(records: readonly Fields[], options: ModeOption = {}) {
    return this.#each(records, options, (record) => this.create(record, options));
  }

  updateMany(patches: readonly Fields[], options: ModeOption = {}) {
    return this.#each(patches, options, (patch) => this.update(patch?.id as string, patch, options));
  }

  upsertMany(records: readonly Fields[], options: ModeOption = {}) {
    return this.#each(records, options, (record) => this.upsert(record?.id as string, record, options));
  }

  deleteMany(ids: readonly string[], options: ModeOption = {}) {
    return this.#each(ids, options, (id) => this.delete(id, options));
  }

  /** Each item is a commit of its own, so that one's rejection spares the rest. Local ones share a write to disk. */
  async #each<I, V>(
    inputs: readonly I[],
    options: ModeOption,
    write: (input: I) => Promise<V>,
  ): Promise<ItemResult<V>[]> {
    const oneByOne = this.modeOf(options) === "network-only";
    const results: Promise<ItemResult<V>>[] = [];
    for (const input of inputs) {
      const result = write(input).then(
        (value) => ({ ok: true as const, value }),
        (error: Error) => ({ ok: false as const, error }),
      );
      results.push(result);
      if (oneByOne) await result;
    }
    return Promise.all(results);
  }

  async #save(id: string, options: WriteOptions, makeEdit: (target: EditTarget) => Edit, isNew = false): Promise<Item> {
    return toItem((await this.#write(id, options, makeEdit, isNew)) as Row);
  }

  async #write(
    id: string,
    options: WriteOptions,
    makeEdit: (target: EditTarget) => Edit | undefined,
    isNew = false,
  ): Promise<Row | undefined> {
    const { host, name: collection, transaction } = this;
    const { history } = host.replica;
    const mode = this.modeOf(options);
    const isDirect = mode === "network-only";
    const draft = transaction ?? createDraft(host, this.#timeOfEdit(id));
    if (isDirect) draft.put(collection, id, isNew ? undefined : await fetchRow(host, collection, id));
    const current = draft.get(collection, id);
    const confirmedVersion = isDirect ? (current?._version ?? 0) : this.#confirmedVersion(id);
    const target: EditTarget = { collection, id, current, confirmedVersion };
    const edit = makeEdit(target);
    if (!edit) return undefined;

    const change = changeOf(target, edit, options);
    const { schema } = this.options;
    if (schema && draft.preview(change)) {
      const conformed = conform(schema, change, current?.data);
      const set = conformed instanceof Promise ? await conformed : conformed;
      if (change.set) change.set = set;
    }
    const row = draft.stage(this.#asSent(change, edit, current), edit.conflicts);
    if (transaction) {
      if (row) history.remember(row, confirmedVersion);
      return row;
    }
    // Noted before the wait, since the next save may come before this one is on disk.
    if (edit.reading && edit.set) history.noteSaved(edit.reading, edit.set);
    try {
      return await (isDirect ? sendNow(host, draft) : this.#queue(draft, target, row, mode));
    } catch (error) {
      history.forgetSaves();
      throw error;
    }
  }

  /** The change with what its writer saw. */
  #asSent(change: KeyedChange, { startedFrom, conflicts = [] }: Edit, current: Row | undefined): KeyedChange {
    if (!change.set || change.op === "CREATE") return change;
    const { settings } = this.host.replica.table(this.name);
    const based = { ...change, base: baseOf(change, { ...current?.data, ...startedFrom }, settings) };
    // A value that displaces another must do so whole, or the conflict would report a loss that did not happen.
    return conflicts.length > 0 ? based : withListDifferences(based, settings);
  }

  async #queue(draft: Draft, target: EditTarget, row: Row | undefined, mode: Mode): Promise<Row | undefined> {
    const { replica, journal } = this.host;
    const table = replica.table(this.name);
    const commit = draft.seal();
    const folds = this.options.coalesce === true && mode !== "network-first";
    if (folds) allowFolding(commit);
    const saved = enqueue(this.host, commit, mode);
    const shown = table.get(target.id);
    // The caller gets an item of this state, but only after later edits may have replaced it.
    if (shown) shown.wasRead = true;
    await saved;
    if (!folds) return row;
    // The edit is on disk already, and is sent as it is if folding fails.
    await journal.append(() => foldEntries(replica, target)).catch(ignore);
    const folded = table.get(target.id);
    return valuesEqual(folded?.data, row?.data) ? folded : row;
  }

  /** Folded edits share a `_version`, so only the time tells their items apart. */
  #timeOfEdit(id: string): number {
    const now = this.host.session.now();
    const table = this.host.replica.table(this.name);
    if (!this.options.coalesce || !table.queued.has(id)) return now;
    return Math.max(now, (table.get(id)?._lastChangedAt ?? 0) + 1);
  }

  #confirmedVersion(id: string): number {
    return this.host.replica.table(this.name).confirmed.get(id)?._version ?? 0;
  }
}

function changeOf(target: EditTarget, edit: Edit, options: WriteOptions): KeyedChange {
  const { collection, id, current, confirmedVersion } = target;
  const { op, set, unset, increment } = edit;
  const change: KeyedChange = { op, collection, id, set, unset, increment };
  const { ifVersion } = options;
  if (ifVersion === 0) {
    if (current) throw conditionFailed(change);
    if (op === "UPSERT") change.op = "CREATE";
  }
  if (options.if || ifVersion) {
    change.condition = allOf([toFilter(options.if ?? {}, true), ifVersion ? { field: "_version", eq: ifVersion } : {}]);
  }
  // An increment holds whatever the record has become, under REJECT too.
  if (change.op !== "CREATE" && !increment)
    change._version = Math.min(edit._version ?? confirmedVersion, confirmedVersion);
  return change;
}

function existing(target: EditTarget): Row {
  if (target.current) return target.current;
  throw new TidemarkError("NOT_FOUND", `${recordName(target)} does not exist.`);
}

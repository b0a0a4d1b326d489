import { recordName } from "../../core/change.ts";
import { TidemarkError } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import type { JsonObject } from "../../core/model.ts";
import { decodeFields, encodeValue, getField } from "../../core/values.ts";
import { DeleteWhereDocument } from "../../protocol/operations.generated.ts";
import type { ItemResult, ListEdit, Records, WriteOptions } from "../api/collection.ts";
import type { Fields, Item, ModeOption, Where } from "../api/query.ts";
import type { KeyedChange } from "../api/seam.ts";
import { fetchRow } from "../query/remote.ts";
import { matching } from "../query/select.ts";
import { allOf, toFilter } from "../query/where.ts";
import { chunks } from "../replica/entries.ts";
import { type Row, toItem } from "../replica/row.ts";
import { conditionFailed, createDraft, type Draft } from "./draft.ts";
import { baseOf, conform, type Edit, editedList, editOf } from "./edits.ts";
import { Reader } from "./reader.ts";
import { enqueue, sendNow } from "./submit.ts";

/** A collection's writes. A local one is shown before its first `await`, so that calls take effect in their order. */
export class Writer extends Reader implements Records {
  async create(record: Fields, options: ModeOption = {}): Promise<Item> {
    const id = (record?.id ?? newId()) as string;
    return this.#save(id, options, () => editOf("CREATE", id, record, undefined), true);
  }

  update(id: string, patch: Fields | ((item: Item) => Fields), options: WriteOptions = {}): Promise<Item> {
    return this.#save(id, options, (row) =>
      editOf("UPDATE", id, typeof patch === "function" ? patch(toItem(this.#existing(id, row))) : patch, row),
    );
  }

  upsert(id: string, fields: Fields, options: WriteOptions = {}): Promise<Item> {
    return this.#save(id, options, (row) => editOf("UPSERT", id, fields, row));
  }

  increment(id: string, amounts: Fields, options: WriteOptions = {}): Promise<Item> {
    return this.#save(id, options, () => ({ op: "UPDATE", increment: encodeValue(amounts) as JsonObject }));
  }

  editList(id: string, field: string, edit: ListEdit, options: WriteOptions = {}): Promise<Item> {
    return this.#save(id, options, (row) => ({
      op: "UPDATE",
      set: { [field]: editedList(field, getField(this.#existing(id, row).data, field), edit) },
    }));
  }

  async delete(id: string, options: WriteOptions = {}): Promise<boolean> {
    let existed = false;
    await this.#write(id, options, (row) => {
      existed = !!row;
      return row || options.if || options.ifVersion ? { op: "DELETE" } : undefined;
    });
    return existed;
  }

  async deleteWhere(where: Where, options: ModeOption = {}): Promise<number> {
    const { host, name: collection, transaction } = this;
    const filter = toFilter(where, true);
    const mode = this.modeOf(options);
    if (mode === "network-only")
      return (await host.syncer.request(DeleteWhereDocument, { collection, filter })).deleteRecords;
    const rows = matching(transaction?.catalog() ?? host.catalog, collection, filter);
    // All are checked before any is queued.
    const drafts = chunks(rows, host.session.limits.maxCommitChanges).map((chunk) => {
      const draft = this.#draft();
      for (const { id } of chunk) {
        if (draft.get(collection, id))
          draft.stage({ op: "DELETE", collection, id, _version: this.#confirmedVersion(id) });
      }
      return draft;
    });
    if (!transaction) await Promise.all(drafts.map((draft) => enqueue(host, draft, mode)));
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

  async #save(id: string, options: WriteOptions, edit: (row: Row | undefined) => Edit, isNew = false): Promise<Item> {
    return toItem((await this.#write(id, options, edit, isNew)) as Row);
  }

  async #write(id: string, options: WriteOptions, edit: (row: Row | undefined) => Edit | undefined, isNew = false) {
    const { host, name } = this;
    const mode = this.modeOf(options);
    const direct = mode === "network-only";
    const draft = this.#draft();
    if (direct) draft.put(name, id, isNew ? undefined : (await fetchRow(host, name, id))[0]);
    const current = draft.get(name, id);
    const wanted = edit(current);
    if (!wanted) return undefined;
    const change = this.#changeOf(
      id,
      wanted,
      current,
      options,
      direct ? (current?._version ?? 0) : this.#confirmedVersion(id),
    );
    const standard = this.options.schema?.["~standard"];
    const preview = standard && draft.preview(change);
    if (preview) {
      const result = standard.validate(decodeFields(preview.data));
      conform(change, result instanceof Promise ? await result : result, !current);
    }
    if (change.set && change.op !== "CREATE") change.base = baseOf(change.set, current);
    const row = draft.stage(change);
    if (direct) return sendNow(host, draft);
    if (!this.transaction) await enqueue(host, draft, mode);
    return row;
  }

  #changeOf(id: string, edit: Edit, current: Row | undefined, options: WriteOptions, seen: number): KeyedChange {
    const change: KeyedChange = { collection: this.name, id, ...edit };
    const { ifVersion } = options;
    if (ifVersion === 0) {
      if (current) throw conditionFailed(change);
      if (edit.op === "UPSERT") change.op = "CREATE";
    }
    if (options.if || ifVersion) {
      change.condition = allOf([
        toFilter(options.if ?? {}, true),
        ifVersion ? { field: "_version", eq: ifVersion } : {},
      ]);
    }
    // An increment holds whatever the record has become, under REJECT too.
    if (change.op !== "CREATE" && !edit.increment) change._version = Math.min(edit._version ?? seen, seen);
    return change;
  }

  #confirmedVersion(id: string): number {
    return this.host.replica.table(this.name).confirmed.get(id)?._version ?? 0;
  }

  #existing(id: string, row: Row | undefined): Row {
    if (row) return row;
    throw new TidemarkError("NOT_FOUND", `${recordName({ collection: this.name, id })} does not exist.`);
  }

  #draft(): Draft {
    return this.transaction ?? createDraft(this.host);
  }
}

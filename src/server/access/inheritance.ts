// A record whose rights depend on other records, its ancestors, carries a copy of the names that its rules read there.
// So one row is enough to judge it, on every path, and a change of an ancestor is a write of its dependents.
// An attachment is judged as the record that it is attached to, whose readers it inherits.

import { fieldReader } from "../../core/field.ts";
import { ATTACHMENTS_COLLECTION, type RecordKey } from "../../core/model.ts";
import { getField } from "../../core/values.ts";
import type { Container, ContainerConfig } from "../store/container.ts";
import { keyOf } from "../store/records.ts";
import { StoredRecord } from "../store/stored-record.ts";
import { pacer } from "./budgets/pacer.ts";
import { namesIn } from "./claims.ts";
import { type NameSource, rulesOf, type Step } from "./row-rules.ts";
import { fingerprint } from "./secrets.ts";

/** The derived part that a deploy rebuilds. */
export const INHERITED_PART = "inherited";

interface Inherited {
  /** By the key of their source. */
  names: [key: string, names: string[]][];
  /** The `ancestorKey` of each record that was looked for. */
  ancestors: string[];
  /** Set while the container catches up with a deploy, to tell fresh copies from those yet to be rebuilt. */
  generation?: number;
}

type Ruled = Pick<StoredRecord, "collection" | "id" | "data">;

/** Gives live records or tombstones, in the order of the keys. */
export type ReadRecords = (keys: RecordKey[]) => Promise<(StoredRecord | undefined)[]>;

const NOTHING: Inherited = { names: [], ancestors: [] };
const parsed = new WeakMap<StoredRecord, Inherited>();

export function inheritedBy(record: StoredRecord): Inherited {
  if (record.row.inherited == null) return NOTHING;
  const inherited = parsed.get(record) ?? (JSON.parse(record.row.inherited) as Inherited);
  parsed.set(record, inherited);
  return inherited;
}

export function ancestorKey({ collection, id }: RecordKey): string {
  return fingerprint([collection, id]);
}

/** Stands among the ancestors of the record's own attachments, and of nothing else. */
export function attachedKey({ collection, id }: RecordKey): string {
  return fingerprint([collection, id, "attached"]);
}

export function isAttachment({ collection }: Pick<RecordKey, "collection">): boolean {
  return collection === ATTACHMENTS_COLLECTION;
}

/** The collection whose rules and grants decide on the record. */
export function ruledCollection(record: Ruled): string {
  const parents = isAttachment(record) ? record.data.collection : undefined;
  return typeof parents === "string" ? parents : record.collection;
}

export function isInherited(record: Ruled, source: NameSource): boolean {
  return source.steps.length > 0 || isAttachment(record);
}

export function namesFrom(record: StoredRecord, source: NameSource): readonly string[] {
  if (!isInherited(record, source)) return namesIn(getField(record.data, source.field));
  return inheritedBy(record).names.find(([key]) => key === source.key)?.[1] ?? [];
}

/** Whether the collection's records have ancestors. */
export function inherits(config: ContainerConfig, key: Pick<RecordKey, "collection">): boolean {
  return isAttachment(key) || (rulesOf(config).get(key.collection)?.followed.length ?? 0) > 0;
}

export function idAt(record: Ruled, { field }: Pick<Step, "field">): string | undefined {
  const id = fieldReader(field)(record as StoredRecord);
  // The store takes neither NUL nor a lone surrogate in a key, so no record has such an id.
  return typeof id === "string" && !id.includes("\0") && id.isWellFormed() ? id : undefined;
}

/** Undefined for a record with no ancestors. `find` gives live records only. */
function inherit(
  config: ContainerConfig,
  record: Ruled,
  find: (key: RecordKey) => Ruled | undefined,
): Inherited | undefined {
  if (!inherits(config, record)) return undefined;
  const ancestors = new Map<string, RecordKey>();
  const follow = (from: Ruled | undefined, step: Step): Ruled | undefined => {
    const id = from && idAt(from, step);
    if (id === undefined) return undefined;
    const key = { collection: step.collection, id };
    ancestors.set(keyOf(key), key);
    return find(key);
  };

  const collection = ruledCollection(record);
  const rules = rulesOf(config).get(collection);
  let start: Ruled | undefined = record;
  let sources = rules?.followed ?? [];
  if (isAttachment(record)) {
    const isNamed = idAt(record, { field: "collection" }) !== undefined;
    start = isNamed ? follow(record, { field: "record", collection }) : undefined;
    sources = rules?.hasAttachments ? rules.readers : [];
  }
  const names = sources.map(({ key, steps, field }): Inherited["names"][number] => {
    const holder = steps.reduce(follow, start);
    return [key, [...new Set(namesIn(holder && getField(holder.data, field)))].sort()];
  });
  const keys = [...ancestors.values()];
  const parents = isAttachment(record) ? keys.slice(0, 1) : [];
  return { names, ancestors: [...keys.map(ancestorKey), ...parents.map(attachedKey)] };
}

/** Reads ancestors, each once, and in one read for each step. Keep it only while they cannot change. */
export class Ancestry {
  readonly #known = new Map<string, StoredRecord | undefined>();

  /** `counts` says which of the records that were read give rights. */
  constructor(
    private readonly container: Container,
    private readonly read: ReadRecords,
    private readonly counts = (ancestor: StoredRecord): boolean => !ancestor._deleted,
  ) {}

  async load(records: readonly Ruled[]): Promise<void> {
    const pace = pacer();
    for (let pending = records; pending.length > 0; ) {
      const missing = new Map<string, RecordKey>();
      const incomplete: Ruled[] = [];
      for (const record of pending) {
        const turn = pace();
        if (turn) await turn;
        let isIncomplete = false;
        inherit(this.container.config, record, (key) => {
          if (this.#known.has(keyOf(key))) return this.#known.get(keyOf(key));
          missing.set(keyOf(key), key);
          isIncomplete = true;
          return undefined;
        });
        if (isIncomplete) incomplete.push(record);
      }
      pending = incomplete;
      const found = missing.size > 0 ? await this.read([...missing.values()]) : [];
      for (const [at, key] of [...missing.keys()].entries()) {
        const ancestor = found[at];
        this.#known.set(key, ancestor && this.counts(ancestor) ? ancestor : undefined);
      }
    }
  }

  /** The record with what it inherits now: itself, if it has that already. Its ancestors must have been loaded. */
  refreshed(record: StoredRecord): StoredRecord {
    const { config, catchingUp, progress } = this.container;
    const inherited = inherit(config, record, (key) => this.#known.get(keyOf(key)));
    if (inherited && progress && catchingUp?.has(INHERITED_PART)) inherited.generation = progress.generation;
    const text = inherited ? JSON.stringify(inherited) : null;
    return text === (record.row.inherited ?? null)
      ? record
      : new StoredRecord({ ...record.row, inherited: text }, record.data);
  }

  async refresh(record: StoredRecord): Promise<StoredRecord> {
    await this.load([record]);
    return this.refreshed(record);
  }
}

const watched = new WeakMap<ContainerConfig["collections"], ReadonlyMap<string, ReadonlySet<string>>>();

/** For each collection that ancestors can be in, the fields that are read there. */
export function ancestorFields(config: ContainerConfig): ReadonlyMap<string, ReadonlySet<string>> {
  const known = watched.get(config.collections);
  if (known) return known;
  const fields = new Map<string, Set<string>>();
  const watch = (collection: string, field: string) =>
    fields.set(collection, (fields.get(collection) ?? new Set<string>()).add(field));
  for (const [name, { followed, readers, hasAttachments }] of rulesOf(config)) {
    for (const { steps, field } of followed) {
      for (const [at, { collection }] of steps.entries()) watch(collection, steps[at + 1]?.field ?? field);
    }
    for (const { steps, field } of hasAttachments ? readers : []) watch(name, steps[0]?.field ?? field);
  }
  watched.set(config.collections, fields);
  return fields;
}

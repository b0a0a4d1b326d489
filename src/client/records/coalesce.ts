// Folds a record's unsent edits into one commit, for collections with `coalesce`.
import { writtenFields } from "../../core/change.ts";
import { newId } from "../../core/ids.ts";
import { incremented } from "../../core/merge/replay.ts";
import type { JsonObject, RecordKey } from "../../core/model.ts";
import { getField, setField, valuesEqual } from "../../core/values.ts";
import type { KeyedChange } from "../api/seam.ts";
import { type Commit, commitEntries, type Entry } from "../replica/entries.ts";
import type { Replica } from "../replica/replica.ts";
import type { Table } from "../replica/table.ts";
import { baseOf, withListDifferences } from "./edits.ts";

/**
 * The commits that may be folded, by their one change. Only those made in this run are here: one that came from
 * storage may have been sent by a copy of that storage, and under a new nonce it would apply twice.
 */
const foldable = new WeakMap<KeyedChange, Commit>();

export function allowFolding(commit: Commit): void {
  const [change] = commit.changes;
  if (change && change.op !== "DELETE" && !change.condition && !commit.conflicts) foldable.set(change, commit);
}

/** The entries that replace the record's latest unsent commits with one, at the end of the outbox. */
export function foldEntries(replica: Replica, { collection, id }: RecordKey): Entry[] {
  const table = replica.table(collection);
  const run = foldableRun(replica, table, id);
  const last = run.at(-1);
  if (!last || run.length < 2) return [];
  const change = foldedChange(
    table,
    run.flatMap(({ changes }) => changes),
  );
  if (!change) return [];
  const folded: Commit = { nonce: newId(), at: last.at, changes: [change] };
  allowFolding(folded);
  return [{ t: "forget", keys: run.map(({ nonce }) => nonce) }, ...commitEntries([folded])];
}

function foldableRun({ outbox }: Replica, table: Table, id: string): Commit[] {
  const confirmedVersion = table.confirmed.get(id)?._version ?? 0;
  const unsaved = new Set([...outbox.unsaved].flatMap(({ changes, effects = [] }) => [...changes, ...effects]));
  const saved = outbox.saved();
  // A mutator may have read the record between two edits.
  const sinceLastCall = new Set(saved.slice(saved.findLastIndex(({ sent }) => sent?.call) + 1));
  let run: Commit[] = [];
  for (const change of table.queued.get(id)?.keys() ?? []) {
    if (unsaved.has(change)) break;
    const commit = foldable.get(change);
    // An edit that was made on an older version must meet the server's check for conflicts as it is.
    const isCurrent = (change._version ?? confirmedVersion) === confirmedVersion;
    if (commit && isCurrent && commit.sequence === undefined && sinceLastCall.has(commit)) run.push(commit);
    else run = [];
  }
  const mayCreate = run[0]?.changes[0]?.op !== "UPDATE" && confirmedVersion === 0;
  if (run.length < 2 || !mayCreate) return run;
  // A creation keeps its place ahead of other records' commits, which may refer to it.
  return saved.at(-run.length) === run[0] ? run : run.slice(1);
}

function foldedChange(table: Table, changes: KeyedChange[]): KeyedChange | undefined {
  const first = changes[0] as KeyedChange;
  const { op, collection, id } = first;
  const states = table.statesOf(id);
  const start = states.findIndex(({ change }) => change === first);
  const before = states[start]?.before?.data ?? {};
  const after = states[start + changes.length - 1]?.after?.data;
  if (!after) return undefined;

  const assigned = new Set(changes.flatMap((change) => writtenFields({ ...change, increment: null })));
  const set: JsonObject = {};
  const unset: string[] = [];
  const increment: JsonObject = {};
  for (const change of changes) {
    for (const [field, amount] of Object.entries(change.increment ?? {})) {
      if (op === "CREATE") assigned.add(field);
      if (!assigned.has(field))
        setField(increment, field, incremented(change, field, getField(increment, field), amount));
    }
  }
  for (const field of assigned) {
    const value = getField(after, field);
    if (op === "UPDATE" && valuesEqual(value, getField(before, field))) continue;
    if (value === undefined) unset.push(field);
    else setField(set, field, value);
  }
  if (op === "CREATE") return { op, collection, id, set };

  const _version = changes.find((change) => change._version != null)?._version;
  const folded: KeyedChange = { op, collection, id, _version, set };
  if (unset.length > 0) folded.unset = unset;
  if (Object.keys(increment).length > 0) folded.increment = increment;
  return withListDifferences({ ...folded, base: baseOf(folded, before, table.settings) }, table.settings);
}

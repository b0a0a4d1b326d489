// A commit's outcome, and the form in which it is stored for replays.
import type { ErrorCode, TidemarkError } from "../../../core/errors.ts";
import type { Conflict, Json, JsonObject, RecordKey, SyncRecord } from "../../../core/model.ts";
import { getField } from "../../../core/values.ts";
import type { Rights } from "../../access/caller.ts";
import { type RecordShape, renderRecords } from "../../store/record-json.ts";
import { StoredRecord } from "../../store/stored-record.ts";
import type { WriteResult } from "../model.ts";
import { showResults } from "./templated-writes.ts";

export interface Rejection {
  code: ErrorCode;
  message: string;
  changeIndex: number | null;
  record: SyncRecord | null;
}

export interface PushOutcome {
  sequence: number;
  error: Rejection | null;
  revision: number | null;
  results: WriteResult[];
  /** What its mutator returned. */
  value?: Json | undefined;
  /** Under a template, the version of the app whose shape its records have. */
  appVersion?: number | undefined;
}

/** Without `data` if that was too large to store. */
export type OutcomeRecord = Omit<SyncRecord, "data"> & { data?: JsonObject };
/** With `keptInRecord` in place of a `kept` that was too large to store. */
type OutcomeConflict = Conflict & { keptInRecord?: true };

/** The stored form. `conflicts` has an entry for each record, or is absent if there were none. */
export type ParsedOutcome = { appVersion?: number } & (
  | { error: Omit<Rejection, "record"> & { record: OutcomeRecord | null } }
  | { revision: number; records: OutcomeRecord[]; conflicts?: OutcomeConflict[][]; value?: Json }
);

const BARE_RECORD: RecordShape = [
  "collection",
  "id",
  "_version",
  "_deleted",
  "_createdAt",
  "_lastChangedAt",
  "_createdBy",
];
const WHOLE_RECORD: RecordShape = [...BARE_RECORD, "data"];

/** The copied data that an outcome may hold: this much, and a multiple of its commit's own size. */
const FREE_LENGTH = 1024;
const TIMES_THE_COMMIT = 3;

export function rejectedOutcome(sequence: number, { code, message, details }: TidemarkError): PushOutcome {
  const changeIndex = typeof details.changeIndex === "number" ? details.changeIndex : null;
  const record = (details.record as SyncRecord | undefined) ?? null;
  return { sequence, error: { code, message, changeIndex, record }, revision: null, results: [] };
}

/** Says of each length in turn whether it still fits. Most outcomes are small, so the commit is measured late. */
function allowanceFor(sent: unknown): (length: number) => boolean {
  let room = FREE_LENGTH;
  let isMeasured = false;
  return (length) => {
    if (length > room && !isMeasured) {
      room += TIMES_THE_COMMIT * JSON.stringify(sent).length;
      isMeasured = true;
    }
    if (length > room) return false;
    room -= length;
    return true;
  };
}

/**
 * The text stays in proportion to `sent`, the commit as the device sent it: what does not fit is read from the record
 * at a replay. A conflict's lost value is always stored, since it may be the only copy.
 */
export function encodeOutcome({ error, revision, results, appVersion, value }: PushOutcome, sent: unknown): string {
  const fits = allowanceFor(sent);
  if (error) {
    const isWhole = !error.record || fits(JSON.stringify(error.record.data).length);
    return JSON.stringify({
      error: isWhole ? error : { ...error, record: { ...error.record, data: undefined } },
      appVersion,
    });
  }
  const shorten = ({ kept, ...conflict }: Conflict): OutcomeConflict => {
    if (kept === undefined) return conflict;
    return fits(JSON.stringify(kept).length) ? { ...conflict, kept } : { ...conflict, keptInRecord: true };
  };
  const conflicts = results.some((result) => result.conflicts.length > 0)
    ? `,"conflicts":${JSON.stringify(results.map((result) => result.conflicts.map(shorten)))}`
    : "";
  const records = results.map(({ record }) => {
    const shape = record._deleted || fits(record.row.data.length) ? WHOLE_RECORD : BARE_RECORD;
    return renderRecords([record], shape).slice(1, -1);
  });
  const version = appVersion === undefined ? "" : `,"appVersion":${appVersion}`;
  const returned = value === undefined ? "" : `,"value":${JSON.stringify(value)}`;
  return `{"revision":${revision},"records":[${records}]${conflicts}${version}${returned}}`;
}

export function parseOutcome(text: string): ParsedOutcome {
  return JSON.parse(text) as ParsedOutcome;
}

function recordsIn(stored: ParsedOutcome): { record: OutcomeRecord; conflicts: OutcomeConflict[] }[] {
  if ("error" in stored) return stored.error.record ? [{ record: stored.error.record, conflicts: [] }] : [];
  return stored.records.map((record, at) => ({ record, conflicts: stored.conflicts?.[at] ?? [] }));
}

/** The records that a replay has to read. */
export function recordsLeftOut(stored: ParsedOutcome): RecordKey[] {
  return recordsIn(stored)
    .filter(({ record, conflicts }) => !record.data || conflicts.some(({ keptInRecord }) => keptInRecord))
    .map(({ record }) => record);
}

/**
 * `present` gives a live record that the caller may read. Its data may be newer than the outcome, whose version is
 * kept all the same: an edit that is based on it then counts as stale, and overwrites nothing unseen.
 */
export function decodeOutcome(
  sequence: number,
  stored: ParsedOutcome,
  present: (key: RecordKey) => StoredRecord | undefined,
): PushOutcome {
  const { appVersion } = stored;
  const results = recordsIn(stored).map(({ record, conflicts }): WriteResult => {
    const shown = StoredRecord.showing({ ...record, data: record.data ?? {} }, appVersion);
    const source = record.data ? undefined : present(record);
    return {
      record: source
        ? new StoredRecord({ ...shown.row, data: source.row.data, appVersion: source.row.appVersion }, source.data)
        : shown,
      conflicts: conflicts.map(({ keptInRecord, ...conflict }) => {
        const kept = keptInRecord && getField(present(record)?.data ?? {}, conflict.field);
        return kept === undefined ? conflict : { ...conflict, kept };
      }),
    };
  });
  if (!("error" in stored))
    return { sequence, error: null, revision: stored.revision, results, appVersion, value: stored.value };
  const record = results[0]?.record.toJSON() ?? null;
  const shapedFor = results[0]?.record.row.appVersion ?? appVersion;
  return { sequence, error: { ...stored.error, record }, revision: null, results: [], appVersion: shapedFor };
}

/** At the caller's version of the app, which may have changed since a replayed commit was decided. */
export function showOutcome(rights: Rights, outcome: PushOutcome): PushOutcome {
  const { view } = rights;
  const { error, results, appVersion } = outcome;
  if (!view || appVersion === undefined || appVersion === view.version) return outcome;
  const record = error?.record ? view.show(StoredRecord.showing(error.record, appVersion)).toJSON() : null;
  return {
    ...outcome,
    error: error && { ...error, record },
    results: showResults(rights, results, appVersion),
    appVersion: view.version,
  };
}

/** The records of which the outcome holds some data, or may in what its mutator returned. */
export function recordsCopied(stored: ParsedOutcome): OutcomeRecord[] {
  const hasValue = "value" in stored;
  return recordsIn(stored)
    .filter(({ record, conflicts }) => hasValue || conflicts.length > 0 || Object.keys(record.data ?? {}).length > 0)
    .map(({ record }) => record);
}

/** The outcome with neither data nor conflicts of some records, which are among those that `recordsCopied` gave. */
export function withoutDataOf(stored: ParsedOutcome, erased: ReadonlySet<OutcomeRecord>): ParsedOutcome {
  const emptied = (record: OutcomeRecord) => (erased.has(record) ? { ...record, data: {} } : record);
  if ("error" in stored) {
    return { ...stored, error: { ...stored.error, record: stored.error.record && emptied(stored.error.record) } };
  }
  const conflicts =
    stored.conflicts && recordsIn(stored).map((each) => (erased.has(each.record) ? [] : each.conflicts));
  // What a mutator returned may be made of them.
  return { ...stored, value: undefined, records: stored.records.map(emptied), ...(conflicts && { conflicts }) };
}

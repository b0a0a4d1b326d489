import type { ErrorCode, TidemarkError } from "../../../core/errors.ts";
import type { Conflict, SyncRecord } from "../../../core/model.ts";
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
  /** Under a template, the version of the app whose shape its records have. */
  appVersion?: number | undefined;
}

/** The stored form. `conflicts` has an entry for each record, or is absent if there were none. */
type Stored = { appVersion?: number } & (
  | { error: Rejection }
  | { revision: number; records: SyncRecord[]; conflicts?: Conflict[][] }
);

const WHOLE_RECORD: RecordShape = ["collection", "id", "data", "_version", "_deleted", "_createdAt", "_lastChangedAt"];

export function rejectedOutcome(sequence: number, { code, message, details }: TidemarkError): PushOutcome {
  const changeIndex = typeof details.changeIndex === "number" ? details.changeIndex : null;
  const record = (details.record as SyncRecord | undefined) ?? null;
  return { sequence, error: { code, message, changeIndex, record }, revision: null, results: [] };
}

export function encodeOutcome({ error, revision, results, appVersion }: PushOutcome): string {
  if (error) return JSON.stringify({ error, appVersion });
  const records = renderRecords(
    results.map(({ record }) => record),
    WHOLE_RECORD,
  );
  const conflicts = results.some((result) => result.conflicts.length > 0)
    ? `,"conflicts":${JSON.stringify(results.map((result) => result.conflicts))}`
    : "";
  const version = appVersion === undefined ? "" : `,"appVersion":${appVersion}`;
  return `{"revision":${revision},"records":${records}${conflicts}${version}}`;
}

export function decodeOutcome(sequence: number, text: string): PushOutcome {
  const stored = JSON.parse(text) as Stored;
  const { appVersion } = stored;
  if ("error" in stored) return { sequence, error: stored.error, revision: null, results: [], appVersion };
  const results = stored.records.map((record, at) => ({
    record: StoredRecord.showing(record, appVersion),
    conflicts: stored.conflicts?.[at] ?? [],
  }));
  return { sequence, error: null, revision: stored.revision, results, appVersion };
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

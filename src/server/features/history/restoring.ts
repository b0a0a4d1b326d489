// Restoring writes a new version with old fields, through the same checks as any other write.
import { recordName } from "../../../core/change.ts";
import { TidemarkError } from "../../../core/errors.ts";
import type { Change, RecordKey } from "../../../core/model.ts";
import { requireVersion } from "../../engine/commit/version-check.ts";
import type { CommitScript, Draft, WriteResult } from "../../engine/model.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import { keptIn } from "./expiry.ts";
import { Timeline } from "./timeline.ts";

async function open(
  draft: Draft,
  key: RecordKey,
): Promise<{ timeline: Timeline; latest: StoredRecord; horizon: number }> {
  if (draft.container.config.syncSettings.historyTtlSeconds === 0) {
    throw new TidemarkError(
      "BAD_INPUT",
      "This container keeps no history. Set historyTtlSeconds in its sync settings.",
    );
  }
  const [current] = await draft.get([key]);
  const kept = keptIn(await draft.tx(), draft.container);
  const timeline = await Timeline.open(kept, draft, key, current);
  if (!timeline.latest) throw new TidemarkError("NOT_FOUND", `${recordName(key)} does not exist, and has no history.`);
  return { timeline, latest: timeline.latest, horizon: kept.horizon };
}

async function bringBack(
  draft: Draft,
  latest: StoredRecord,
  { collection, id, data }: StoredRecord,
): Promise<WriteResult> {
  const unset = Object.keys(latest.data).filter((field) => !Object.hasOwn(data, field));
  const change: Change = latest._deleted
    ? { op: "CREATE", collection, id, set: data }
    : { op: "UPSERT", collection, id, set: data, unset };
  return (await draft.apply([change]))[0] as WriteResult;
}

/** `seen`, if given, is the version that the record must still be at. */
export function restoring(key: RecordKey, version: number, seen: number | null | undefined): CommitScript<WriteResult> {
  return async (draft) => {
    const { timeline, latest } = await open(draft, key);
    requireVersion(draft.rights, recordName(key), latest, seen);
    for await (const { record } of timeline.versions()) {
      if (record._version !== version) continue;
      if (!record._deleted) return bringBack(draft, latest, record);
      throw new TidemarkError("BAD_INPUT", `${recordName(key)}: version ${version} is a deletion. Restore another.`);
    }
    throw new TidemarkError("NOT_FOUND", `${recordName(key)} has no version ${version}, or it is no longer kept.`);
  };
}

export function undeleting(key: RecordKey): CommitScript<WriteResult> {
  return async (draft) => {
    const { latest, horizon } = await open(draft, key);
    if (!latest._deleted) throw new TidemarkError("ALREADY_EXISTS", `${recordName(key)} is not deleted.`);
    if (latest._lastChangedAt <= horizon) {
      throw new TidemarkError("NOT_FOUND", `${recordName(key)} was deleted longer ago than history is kept.`);
    }
    return bringBack(draft, latest, latest);
  };
}

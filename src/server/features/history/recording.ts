import type { JsonObject } from "../../../core/model.ts";
import { getField, valuesEqual } from "../../../core/values.ts";
import type { Commit, Write } from "../../engine/model.ts";
import type { CommitStage } from "../../engine/stages.ts";
import { type HistoryAction, keepVersions, type Version } from "../../store/history/versions.ts";
import { keyOf } from "../../store/records.ts";
import type { StoredRecord } from "../../store/stored-record.ts";

const liveFields = (record: StoredRecord | undefined): JsonObject => (record && !record._deleted ? record.data : {});

function changedFields({ before, after }: Write): string[] {
  const [was, is] = [liveFields(before), liveFields(after)];
  return Object.keys({ ...was, ...is }).filter((field) => !valuesEqual(getField(was, field), getField(is, field)));
}

function actionOf({ before, after }: Write): HistoryAction {
  if (after._deleted) return "DELETED";
  return before && !before._deleted ? "UPDATED" : "CREATED";
}

/** Each new version, and each that it replaced: that one may be older than the history, and is kept from now. */
function versionsIn(commits: readonly Commit[]): Version[] {
  const versions = new Map<string, Version>();
  const add = (version: Version): void => {
    const key = `${keyOf(version.record)}\0${version.record._version}`;
    if (!versions.has(key)) versions.set(key, version);
  };
  for (const { revision, caller, deviceId, writes } of commits) {
    const author = { revision, appId: caller.appId, subject: caller.subject, deviceId };
    for (const write of writes) {
      const { before, after } = write;
      // A record that is only sent again is no new version.
      if (before?._version === after._version) continue;
      if (before) add({ record: before, authorship: null });
      add({ record: after, authorship: { ...author, action: actionOf(write), changedFields: changedFields(write) } });
    }
  }
  return [...versions.values()];
}

export const historyStage: CommitStage = {
  appliesTo: ({ config }) => config.syncSettings.historyTtlSeconds > 0,
  persist: (tx, container, commits) => keepVersions(tx, container.id, versionsIn(commits), container.lastChangedAt),
};

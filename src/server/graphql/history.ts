import type { RecordKey } from "../../core/model.ts";
import { checkName } from "../../core/values.ts";
import type { Opened } from "../engine/containers/directory.ts";
import type { CommitScript, WriteResult } from "../engine/model.ts";
import { holdRecords } from "../engine/pull/charged-reads.ts";
import type { Page } from "../features/history/paging.ts";
import type { HistoryEntry } from "../features/history/reading.ts";
import { restoring, undeleting } from "../features/history/restoring.ts";
import type { Builder } from "./builder.ts";
import type { Context } from "./context.ts";
import type { QueryRefs } from "./queries.ts";
import type { RecordRefs, WriteResultNode } from "./records.ts";

export function defineHistory(
  builder: Builder,
  { RecordPageType, RecordType, WriteResultType }: QueryRefs & RecordRefs,
): void {
  const HistoryActionEnum = builder.enumType("HistoryAction", { values: ["CREATED", "UPDATED", "DELETED"] as const });

  const HistoryEntryType = builder.objectRef<HistoryEntry & { opened: Opened }>("HistoryEntry").implement({
    description: "One change to one record.",
    fields: (t) => ({
      record: t.field({
        type: RecordType,
        description: "As the change left it.",
        resolve: ({ record, opened }) => ({ record, opened, isVersion: true }),
      }),
      action: t.field({ type: HistoryActionEnum, resolve: ({ authorship }) => authorship.action }),
      changedFields: t.stringList({ resolve: ({ authorship }) => authorship.changedFields }),
      revision: t.field({ type: "Count", resolve: ({ authorship }) => authorship.revision }),
      changedAt: t.field({ type: "Timestamp", resolve: ({ record }) => record._lastChangedAt }),
      appId: t.id({ resolve: ({ authorship }) => authorship.appId }),
      subject: t.id({
        nullable: true,
        description: "Null for the admin, an app's secret and an anonymous caller.",
        resolve: ({ authorship }) => authorship.subject,
      }),
      deviceId: t.id({
        nullable: true,
        description: "The device that pushed the change, if one did. Shown only to an OWNER.",
        resolve: ({ authorship, opened }) => (opened.rights.role === "OWNER" ? authorship.deviceId : null),
      }),
    }),
  });

  const HistoryPageType = builder.objectRef<Page<HistoryEntry> & { opened: Opened }>("HistoryPage").implement({
    fields: (t) => ({
      items: t.field({
        type: [HistoryEntryType],
        resolve: ({ items, opened }) => items.map((entry) => ({ ...entry, opened })),
      }),
      cursor: t.exposeString("cursor", { nullable: true, description: "Pass it as `after` for the next page." }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  builder.queryFields((t) => {
    const page = () => ({
      container: t.arg.id({ required: true }),
      first: t.arg.int({ defaultValue: 100 }),
      after: t.arg.string(),
    });
    return {
      history: t.field({
        type: RecordPageType,
        description: "A record's versions, newest first: the current one, then those kept under `historyTtlSeconds`.",
        args: { ...page(), collection: t.arg.string({ required: true }), id: t.arg.id({ required: true }) },
        async resolve(_, { container, ...given }, { services, caller, operation: { work } }) {
          const opened = await services.sync.containers.open(caller, container, "VIEWER");
          const versions = await work.read(() => services.history.reader.versions(opened, given));
          holdRecords(work, versions.items);
          return { ...versions, opened, isVersion: true };
        },
      }),
      auditLog: t.field({
        type: HistoryPageType,
        description: "Who changed what and when, newest first. Without `id` it needs the role OWNER.",
        args: { ...page(), collection: t.arg.string(), id: t.arg.id() },
        async resolve(_, { container, ...given }, { services, caller, operation: { work } }) {
          const opened = await services.sync.containers.open(caller, container, "VIEWER");
          const log = await work.read(() => services.history.reader.auditLog(opened, given));
          holdRecords(
            work,
            log.items.map(({ record }) => record),
          );
          return { ...log, opened };
        },
      }),
    };
  });

  builder.mutationFields((t) => {
    const record = () => ({
      container: t.arg.id({ required: true }),
      collection: t.arg.string({ required: true }),
      id: t.arg.id({ required: true }),
    });
    return {
      restoreRecord: t.field({
        type: WriteResultType,
        description: "Writes a past version's fields as a new version. It also brings back a deleted record.",
        args: {
          ...record(),
          version: t.arg.int({ required: true, description: "The version to restore." }),
          _version: t.arg.int({ description: "CONFLICT unless the record is still at this version." }),
        },
        resolve: (_, { container, version, _version, ...key }, context) =>
          write(context, container, key, restoring(key, version, _version)),
      }),
      undeleteRecord: t.field({
        type: WriteResultType,
        description: "Brings back a deleted record with its last fields.",
        args: record(),
        resolve: (_, { container, ...key }, context) => write(context, container, key, undeleting(key)),
      }),
    };
  });
}

async function write(
  context: Context,
  ref: string,
  key: RecordKey,
  script: CommitScript<WriteResult>,
): Promise<WriteResultNode> {
  const { services, caller } = context;
  checkName(key.collection, "A collection name", services.settings);
  checkName(key.id, "A record id", services.settings);
  const { result, container, rights } = await services.sync.commits.run(caller, ref, script);
  return { ...result, opened: { container, rights } };
}

import type { Change, Conflict } from "../../core/model.ts";
import type { Opened } from "../engine/containers/directory.ts";
import type { CommitResult, WriteResult } from "../engine/model.ts";
import type { Builder } from "./builder.ts";
import type { Context } from "./context.ts";
import type { EnumRefs } from "./enums.ts";
import type { FilterRefs } from "./filter.ts";
import { CHARGES_ITSELF } from "./operation.ts";
import { cacheKeyOf, type RecordNode } from "./record-node.ts";

export type WriteResultNode = WriteResult & RecordNode;

const VERSION =
  "The version that the writer saw; 0 if it saw no record. Without it the change applies to whatever is there.";
const SET = "Top-level fields to write. null is a value; other fields stay.";
const INCREMENT = "Field to amount. Never conflicts.";
const LISTS = "Field to the difference of its list: { splices: [{ at, remove, insert, after, before }], copies }.";
const ABSENT = "True if this side has no value, as when it removed the field or the record. Null is a value.";
const BASE = "The values that the writer saw in the fields it sets. SUM, LIST and SET merge with them.";
const CONDITION = "Checked against the server's record as it is now.";

/** Data this long is passed on as the text that it is stored as, which parsed could take twenty times the memory. */
const LEAST_SPLICED_LENGTH = 8 * 1024;

export type RecordRefs = ReturnType<typeof defineRecords>;

export function defineRecords(builder: Builder, { MergeRuleEnum, FilterInput }: EnumRefs & FilterRefs) {
  const RecordType = builder.objectRef<RecordNode>("Record").implement({
    fields: (t) => ({
      id: t.id({ description: "Unique within its collection.", resolve: ({ record }) => record.id }),
      key: t.id({
        description: "Unique on the whole server, for caches. Each version from history has its own.",
        resolve: cacheKeyOf,
      }),
      container: t.id({ description: "The container's id.", resolve: ({ opened }) => opened.container.id }),
      collection: t.string({ resolve: ({ record }) => record.collection }),
      data: t.field({
        type: "JSON",
        description: "{} for a tombstone.",
        resolve({ record, opened }, _, { operation }, { path }) {
          if (record._deleted) return {};
          const shown = opened.rights.view?.show(record) ?? record;
          if (!operation.splice || shown.row.data.length < LEAST_SPLICED_LENGTH) return shown.data;
          operation.splice(path, [shown.row.data]);
          return {};
        },
      }),
      _version: t.int({
        description: "1 at creation; rises by one with each change, deletion included.",
        resolve: ({ record }) => record._version,
      }),
      _deleted: t.boolean({ resolve: ({ record }) => record._deleted }),
      _createdAt: t.field({ type: "Timestamp", resolve: ({ record }) => record._createdAt }),
      _lastChangedAt: t.field({ type: "Timestamp", resolve: ({ record }) => record._lastChangedAt }),
      _createdBy: t.string({
        nullable: true,
        description:
          "The subject of the user who created it. Null if that was no user of the app, or is not on record.",
        resolve: ({ record }) => record._createdBy,
      }),
    }),
  });

  const ConflictType = builder.objectRef<Conflict>("Conflict").implement({
    description: "A field that both sides changed, with the value that was kept and the one that lost, if one did.",
    fields: (t) => ({
      field: t.exposeString("field"),
      rule: t.expose("rule", { type: MergeRuleEnum }),
      kept: t.expose("kept", { type: "JSON", nullable: true }),
      lost: t.expose("lost", { type: "JSON", nullable: true }),
      keptIsAbsent: t.boolean({ description: ABSENT, resolve: ({ kept }) => kept === undefined }),
      lostIsAbsent: t.boolean({ description: ABSENT, resolve: ({ lost }) => lost === undefined }),
    }),
  });

  const WriteResultType = builder.objectRef<WriteResultNode>("WriteResult").implement({
    fields: (t) => ({
      record: t.field({ type: RecordType, resolve: (result) => result }),
      conflicts: t.expose("conflicts", { type: [ConflictType] }),
    }),
  });

  const CommitResultType = builder.objectRef<CommitResult & Opened>("CommitResult").implement({
    fields: (t) => ({
      revision: t.expose("revision", { type: "Count" }),
      results: t.field({ type: [WriteResultType], resolve: (commit) => resultNodes(commit.results, commit) }),
    }),
  });

  const OpEnum = builder.enumType("Op", { values: ["CREATE", "UPDATE", "UPSERT", "DELETE"] as const });

  const ChangeInput = builder.inputRef<Change, false>("Change").implement({
    fields: (t) => ({
      op: t.field({ type: OpEnum, required: true }),
      collection: t.string({ required: true }),
      id: t.id({ description: "The server makes one for a CREATE without it." }),
      _version: t.int({ description: VERSION }),
      set: t.field({ type: "JSON", description: SET }) as never,
      unset: t.stringList(),
      increment: t.field({ type: "JSON", description: INCREMENT }) as never,
      lists: t.field({ type: "JSON", description: LISTS }) as never,
      base: t.field({ type: "JSON", description: BASE }) as never,
      condition: t.field({ type: FilterInput, description: CONDITION }),
    }),
  });

  builder.queryField("record", (t) =>
    t.field({
      type: RecordType,
      nullable: true,
      extensions: CHARGES_ITSELF,
      description: "Null if there is none, or it is deleted and `includeDeleted` is false.",
      args: {
        container: t.arg.id({ required: true }),
        collection: t.arg.string({ required: true }),
        id: t.arg.id({ required: true }),
        includeDeleted: t.arg.boolean({ defaultValue: false }),
      },
      async resolve(_, { container, collection, id, includeDeleted }, { data }) {
        const node = await data.load(container, { collection, id });
        return node?.record._deleted && !includeDeleted ? null : node;
      },
    }),
  );

  builder.mutationFields((t) => {
    const place = () => ({ container: t.arg.id({ required: true }), collection: t.arg.string({ required: true }) });
    const existing = () => ({
      ...place(),
      id: t.arg.id({ required: true }),
      _version: t.arg.int({ description: VERSION }),
      condition: t.arg({ type: FilterInput, description: CONDITION }),
    });
    return {
      createRecord: t.field({
        type: WriteResultType,
        args: { ...place(), id: t.arg.id(), data: t.arg({ type: "JSON", required: true }) },
        resolve: (_, { container, collection, id, data }, context) =>
          write(context, container, { op: "CREATE", collection, id, set: data }),
      }),
      updateRecord: t.field({
        type: WriteResultType,
        args: {
          ...existing(),
          set: t.arg({ type: "JSON", description: SET }),
          unset: t.arg.stringList(),
          increment: t.arg({ type: "JSON", description: INCREMENT }),
          lists: t.arg({ type: "JSON", description: LISTS }),
          base: t.arg({ type: "JSON", description: BASE }),
        },
        resolve: (_, { container, ...change }, context) => write(context, container, { op: "UPDATE", ...change }),
      }),
      deleteRecord: t.field({
        type: WriteResultType,
        args: existing(),
        resolve: (_, { container, ...change }, context) => write(context, container, { op: "DELETE", ...change }),
      }),
      commit: t.field({
        type: CommitResultType,
        description:
          "All of the changes or none. With baseRevision, CONFLICT unless the container is still at that revision.",
        args: {
          container: t.arg.id({ required: true }),
          baseRevision: t.arg({ type: "Count" }),
          changes: t.arg({ type: [ChangeInput], required: true }),
        },
        resolve: (_, { container, baseRevision, changes }, { services, caller, operation: { requestBytes } }) =>
          services.sync.commits.commit(caller, container, changes as Change[], { baseRevision, requestBytes }),
      }),
    };
  });

  return { RecordType, WriteResultType, ChangeInput };
}

export function resultNodes(results: readonly WriteResult[], opened: Opened): WriteResultNode[] {
  return results.map(({ record, conflicts }) => ({ record, conflicts, opened }));
}

/** The pipeline checks that the JSON arguments are objects. */
async function write(context: Context, container: string, change: Record<string, unknown>): Promise<WriteResultNode> {
  const { services, caller, operation } = context;
  const { requestBytes } = operation;
  const commit = await services.sync.commits.commit(caller, container, [change as unknown as Change], { requestBytes });
  return resultNodes(commit.results, commit)[0] as WriteResultNode;
}

// Base sync, delta sync and their live form, for one collection and for a whole container. The cursors are the engine's.

import type { ObjectRef } from "@pothos/core";
import type { GraphQLResolveInfo } from "graphql";
import { TidemarkError } from "../../../core/errors.ts";
import type { JsonObject, RecordKey, Scope } from "../../../core/model.ts";
import { getField } from "../../../core/values.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import type { PageWriter, WrittenItems } from "../../engine/pull/page-reader.ts";
import type { Page } from "../../engine/pull/pages.ts";
import { SyncScope } from "../../engine/pull/sync-scope.ts";
import { cursorAtHead } from "../../features/models/head-cursor.ts";
import type { AppModels, AppTemplate } from "../../features/typed-api/describe.ts";
import { fullId } from "../../features/typed-api/ids.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { Builder } from "../builder.ts";
import type { Context } from "../context.ts";
import { checkReference, type Home, open, requireHome } from "./opening.ts";
import { pageWriters } from "./page-writer.ts";
import type { ModelNode, ModelRefs, RecordTypes, TemplateRefs } from "./records.ts";
import type { ValueRefs } from "./value-refs.ts";

/** Records of several collections, tombstones among them. */
export interface Batch extends Opened {
  records: readonly StoredRecord[];
  /** In place of the records. */
  written?: WrittenItems | undefined;
}

type RefOf<Source> = ObjectRef<Builder["$inferSchemaTypes"], Source>;

interface IdsNode extends Opened {
  keys: readonly RecordKey[];
}

interface PageArguments {
  container: string;
  cursor?: string | null | undefined;
  limit?: number | null | undefined;
  writer: PageWriter | undefined;
}

const SYNC = "Without a cursor, all live records; with one, what changed after it. Go on until `hasMore` is false.";
const EVICTED = "They still exist, but left the filter or the caller's rights: drop the copy.";

export type BatchRefs = ReturnType<typeof defineBatchTypes>;

/** The types that have a field for each of a template's collections. */
export function defineBatchTypes(builder: Builder, template: AppTemplate, all: TemplateRefs) {
  const fields = [...template.collectionFields];
  const IdsType = builder.objectRef<IdsNode>(template.typeNames.Ids).implement({
    fields: (t) =>
      Object.fromEntries(
        fields.map(([collection, name]) => [name, t.idList({ resolve: (node) => idsIn(node, collection) })]),
      ),
  });

  function addRecordFields<Source extends Batch>(type: RefOf<Source>): void {
    builder.objectFields(type as unknown as typeof RecordsType, (t) => ({
      ...Object.fromEntries(
        fields.map(([collection, name]) => [
          name,
          t.field({
            type: [(all.get(collection) as ModelRefs).ObjectType],
            resolve: liveIn(collection),
          }),
        ]),
      ),
      deleted: t.field({ type: IdsType, resolve: tombstonesOf }),
    }));
  }

  const RecordsType = builder.objectRef<Batch>(template.typeNames.Records);
  const ChangesType = builder.objectRef<Page>(template.typeNames.Changes).implement({
    description: "Each record that changed, in its latest state.",
  });
  addRecordFields(ChangesType);
  builder.objectField(ChangesType, "evicted", (t) =>
    t.field({ type: IdsType, description: EVICTED, resolve: (page) => ({ ...page, keys: page.evicted }) }),
  );
  addProgressFields(builder, ChangesType);
  if (template.mutators.length > 0) addRecordFields(RecordsType.implement({}));
  return { RecordsType, ChangesType };
}

function addProgressFields(builder: Builder, type: RefOf<Page>): void {
  builder.objectFields(type, (t) => ({
    cursor: t.exposeString("cursor"),
    hasMore: t.exposeBoolean("hasMore"),
    revision: t.field({
      type: "Count",
      description: "When hasMore is false, the caller's copy equals the container at this revision.",
      resolve: ({ container }) => container.revision,
    }),
  }));
}

export function defineCollectionSync(builder: Builder, app: AppModels, records: RecordTypes, refs: ModelRefs): void {
  const { model, home, ObjectType, FilterInput } = refs;
  const { collection } = model;
  const SyncPageType = builder.objectRef<Page>(model.typeNames.SyncPage).implement({
    fields: (t) => ({
      items: t.field({ type: [ObjectType], resolve: liveIn(collection) }),
      deleted: t.idList({ resolve: (page) => idsIn(tombstonesOf(page), collection) }),
      evicted: t.idList({
        description: EVICTED,
        resolve: (page) => idsIn({ ...page, keys: page.evicted }, collection),
      }),
    }),
  });
  addProgressFields(builder, SyncPageType);
  const writerFor = pageWriters(new Map([["items", refs]]), app.values);

  builder.queryField(model.operations.sync, (t) =>
    t.field({
      type: SyncPageType,
      description: SYNC,
      args: {
        container: t.arg.id({ required: true }),
        filter: t.arg({ type: FilterInput, description: "It must be the one that made the cursor." }),
        cursor: t.arg.string(),
        limit: t.arg.int({ defaultValue: 1000 }),
      },
      async resolve(_, given, context, info) {
        const opened = given.filter ? await open(context, home, given.container, "VIEWER") : undefined;
        const filter = opened && records.filter(model, opened, given.filter);
        return readPage(context, home, { ...given, writer: writerFor(info) }, [{ collection, filter }]);
      },
    }),
  );
}

interface ContainerSyncParts {
  app: AppModels;
  values: ValueRefs;
  records: RecordTypes;
  template: AppTemplate;
  all: TemplateRefs;
}

export function defineContainerSync(builder: Builder, parts: ContainerSyncParts, { ChangesType }: BatchRefs): void {
  const { app, values, records, template, all } = parts;
  const home: Home = { appId: app.appId, template: template.name };
  const fields = [...template.collectionFields].map(([collection, name]) => ({
    name,
    ...(all.get(collection) as ModelRefs),
  }));
  const note = "The collections to sync, each with a filter or `{}`. It must be the one that made the cursor.";
  const ScopeInput = values.inputType(template.typeNames.Scope, note, () =>
    Object.fromEntries(fields.map(({ name, FilterInput }) => [name, { type: FilterInput }])),
  );

  const writerFor = pageWriters(new Map(fields.map((field) => [field.name, field])), app.values);

  function scopeOf(opened: Opened, given: unknown): Scope[] | undefined {
    if (!given) return undefined;
    return fields.flatMap(({ name, model }) => {
      const filter = getField(given as JsonObject, name);
      return filter ? [{ collection: model.collection, filter: records.filter(model, opened, filter) }] : [];
    });
  }

  builder.queryField(template.operations.sync, (t) =>
    t.field({
      type: ChangesType,
      description: SYNC,
      args: {
        container: t.arg.id({ required: true }),
        scope: t.arg({ type: ScopeInput }),
        cursor: t.arg.string(),
        limit: t.arg.int({ defaultValue: 1000 }),
      },
      async resolve(_, given, context, info) {
        const opened = given.scope ? await open(context, home, given.container, "VIEWER") : undefined;
        return readPage(context, home, { ...given, writer: writerFor(info) }, opened && scopeOf(opened, given.scope));
      },
    }),
  );

  builder.subscriptionField(template.operations.changes, (t) =>
    t.field({
      type: ChangesType,
      description: `What ${template.operations.sync} would give from the cursor, then live, with no gap.`,
      args: {
        container: t.arg.id({ required: true }),
        scope: t.arg({ type: ScopeInput }),
        cursor: t.arg.string(),
        fromNow: t.arg.boolean({ description: "Leaves out what the container already holds. It takes no cursor." }),
      },
      async subscribe(_, given, context) {
        const { services, caller, operation } = context;
        if (given.fromNow && given.cursor != null) {
          throw new TidemarkError("BAD_INPUT", "Give either `cursor` or `fromNow`, not both.");
        }
        const opened = await open(context, home, given.container, "VIEWER");
        const scope = scopeOf(opened, given.scope);
        const digest = () => new SyncScope(scope ?? null, services.settings).digest;
        const cursor = given.fromNow ? cursorAtHead(opened, digest()) : given.cursor;
        return services.sync.pages.follow(caller, opened.container.id, { scope, cursor }, operation.work);
      },
      resolve(page: Page) {
        // A deploy may have given the container another template.
        requireHome(page, home, page.container.id);
        return page;
      },
    }),
  );
}

async function readPage(context: Context, home: Home, given: PageArguments, scope: Scope[] | undefined): Promise<Page> {
  const { services, caller, operation } = context;
  const { container, cursor, limit } = given;
  const writer = operation.splice && given.writer;
  checkReference(caller, home.appId, container);
  const page = await services.sync.pages.read(caller, container, { scope, cursor, limit, writer }, operation.work);
  requireHome(page, home, container);
  return page;
}

function liveIn(collection: string) {
  return (batch: Batch, _: unknown, { operation }: Context, { path }: GraphQLResolveInfo): ModelNode[] => {
    const list = batch.written?.lists.get(collection);
    if (list) operation.splice?.(path, list.json);
    const live = batch.records.filter((record) => record.collection === collection && !record._deleted);
    return live.map((record) => ({ record, opened: batch }));
  };
}

function tombstonesOf({ container, rights, records, written }: Batch): IdsNode {
  return { container, rights, keys: written?.tombstones ?? records.filter(({ _deleted }) => _deleted) };
}

function idsIn({ container, keys }: IdsNode, collection: string): string[] {
  return keys.filter((key) => key.collection === collection).map(({ id }) => fullId(container.id, id));
}

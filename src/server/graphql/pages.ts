import type { RecordKey } from "../../core/model.ts";
import type { Page } from "../engine/pull/pages.ts";
import type { Builder } from "./builder.ts";
import type { FilterRefs } from "./filter.ts";
import { itemShape } from "./item-shape.ts";
import type { RecordRefs } from "./records.ts";

export function definePages(builder: Builder, { FilterInput, RecordType }: FilterRefs & RecordRefs): void {
  const RecordKeyType = builder.objectRef<RecordKey>("RecordKey").implement({
    fields: (t) => ({ collection: t.exposeString("collection"), id: t.exposeID("id") }),
  });

  const ScopeInput = builder.inputType("Scope", {
    fields: (t) => ({ collection: t.string({ required: true }), filter: t.field({ type: FilterInput }) }),
  });

  const SyncPageType = builder.objectRef<Page>("SyncPage").implement({
    fields: (t) => ({
      items: t.field({
        type: [RecordType],
        description: "Each record in its latest state.",
        resolve(page, _, { operation }, { path }) {
          if (page.itemsJson !== undefined) operation.splice?.(path, page.itemsJson);
          return page.records.map((record) => ({ record, opened: page }));
        },
      }),
      evicted: t.expose("evicted", {
        type: [RecordKeyType],
        description: "Records that still exist but left the scope or the caller's rights: drop the local copy.",
      }),
      cursor: t.exposeString("cursor"),
      hasMore: t.exposeBoolean("hasMore"),
      revision: t.field({
        type: "Count",
        description: "When hasMore is false, the caller's copy equals the container at this revision.",
        resolve: ({ container }) => container.revision,
      }),
      lastSequence: t.expose("lastSequence", {
        type: "Count",
        nullable: true,
        description: "With deviceId: that device's last sequence number decided as of this revision.",
      }),
    }),
  });

  builder.queryFields((t) => {
    const page = (description: string, needsCursor: boolean) =>
      t.field({
        type: SyncPageType,
        description,
        args: {
          container: t.arg.id({ required: true }),
          scope: t.arg({ type: [ScopeInput] }),
          cursor: t.arg.string({ required: needsCursor }),
          deviceId: t.arg.id(),
          limit: t.arg.int({ defaultValue: 1000 }),
        },
        resolve: (_, { container, ...request }, { services, caller, operation }, info) =>
          services.sync.pages.read(
            caller,
            container,
            { ...request, shape: operation.splice && itemShape(info) },
            operation.work,
          ),
      });
    return {
      baseSync: page(
        "All live records in scope. Pass each page's cursor back until hasMore is false, then give it to deltaSync.",
        false,
      ),
      deltaSync: page(
        "What changed after the cursor, tombstones and evictions included. The scope must be the one that made the cursor.",
        true,
      ),
    };
  });

  builder.subscriptionField("changes", (t) =>
    t.field({
      type: SyncPageType,
      description:
        "What deltaSync would give from the cursor, then live, with no gap. Without a cursor it begins with a base sync.",
      args: {
        container: t.arg.id({ required: true }),
        scope: t.arg({ type: [ScopeInput] }),
        cursor: t.arg.string(),
        deviceId: t.arg.id(),
      },
      subscribe: (_, { container, ...request }, { services, caller, operation }, info) =>
        services.sync.pages.follow(
          caller,
          container,
          { ...request, shape: operation.splice && itemShape(info) },
          operation.work,
        ),
      resolve: (page) => page,
    }),
  );
}

import { Entries } from "../features/key-values/entries.ts";
import type { RecordPage } from "../features/query/reading/page.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { Builder } from "./builder.ts";
import type { Context } from "./context.ts";

export function defineEntries(builder: Builder): void {
  const EntryType = builder.objectRef<StoredRecord>("Entry").implement({
    fields: (t) => ({
      key: t.exposeString("id"),
      value: t.field({ type: "JSON", nullable: true, resolve: ({ data }) => data.value }),
      _version: t.exposeInt("_version"),
      _lastChangedAt: t.expose("_lastChangedAt", { type: "Timestamp" }),
    }),
  });

  const EntryPageType = builder.objectRef<RecordPage>("EntryPage").implement({
    fields: (t) => ({
      items: t.expose("items", { type: [EntryType] }),
      cursor: t.exposeString("cursor", { nullable: true, description: "Pass it as `after` for the next page." }),
      hasMore: t.exposeBoolean("hasMore"),
    }),
  });

  function entriesOf({ services, caller }: Context, container: string): Entries {
    const {
      settings,
      store,
      sync: { containers, commits },
      query: { queries },
    } = services;
    return new Entries({ settings, store, containers, commits, queries }, caller, container);
  }

  builder.queryFields((t) => ({
    entry: t.field({
      type: EntryType,
      nullable: true,
      args: { container: t.arg.id({ required: true }), key: t.arg.string({ required: true }) },
      resolve: (_, { container, key }, context) => entriesOf(context, container).get(key),
    }),
    entries: t.field({
      type: EntryPageType,
      description: "The entries whose keys begin with `prefix`, in the order of their keys.",
      args: {
        container: t.arg.id({ required: true }),
        prefix: t.arg.string(),
        first: t.arg.int({ defaultValue: 100 }),
        after: t.arg.string(),
      },
      resolve: (_, { container, prefix, ...page }, context) =>
        entriesOf(context, container).list(prefix, page, context.operation.work),
    }),
  }));

  builder.mutationFields((t) => {
    const entry = () => ({
      container: t.arg.id({ required: true }),
      key: t.arg.string({ required: true }),
      _version: t.arg.int({ description: "CONFLICT unless the entry is at this version; 0 means that there is none." }),
    });
    return {
      setEntry: t.field({
        type: EntryType,
        args: { ...entry(), value: t.arg({ type: "JSON" }) },
        resolve: (_, { container, key, value, _version }, context) =>
          entriesOf(context, container).set(key, value ?? null, _version),
      }),
      deleteEntry: t.boolean({
        description: "False if there was no such entry.",
        args: entry(),
        resolve: (_, { container, key, _version }, context) => entriesOf(context, container).delete(key, _version),
      }),
    };
  });
}

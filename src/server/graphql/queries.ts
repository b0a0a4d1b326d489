import type { Aggregate } from "../../core/aggregate.ts";
import type { Sort } from "../../core/model.ts";
import { SentQuery } from "../features/query/older-readers.ts";
import type { RecordPage } from "../features/query/reading/page.ts";
import { relationNamed } from "../features/query/relations/related.ts";
import type { Builder } from "./builder.ts";
import type { FilterRefs } from "./filter.ts";
import type { RecordNode } from "./record-node.ts";
import type { RecordRefs } from "./records.ts";
import { RelatedLoader } from "./related-loader.ts";

/** A page, with the container and the rights that it was read under. */
export interface RecordPageNode extends RecordPage, Omit<RecordNode, "record"> {}

export type QueryRefs = ReturnType<typeof defineQueries>;

export function defineQueries(builder: Builder, { FilterInput, RecordType }: FilterRefs & RecordRefs) {
  const relatedLoader = new RelatedLoader();
  const DirectionEnum = builder.enumType("Direction", { values: ["ASC", "DESC"] as const });

  const SortInput = builder.inputRef<Sort, false>("Sort").implement({
    description: "Ties go by ascending id.",
    fields: (t) => ({
      field: t.string({ required: true }),
      direction: t.field({ type: DirectionEnum, defaultValue: "ASC" }),
    }),
  });

  const RecordPageType = builder.objectRef<RecordPageNode>("RecordPage").implement({
    fields: (t) => ({
      items: t.field({
        type: [RecordType],
        resolve: ({ items, opened, isVersion }) => items.map((record) => ({ record, opened, isVersion })),
      }),
      cursor: t.exposeString("cursor", { nullable: true, description: "Pass it as `after` for the next page." }),
      hasMore: t.exposeBoolean("hasMore"),
      count: t.field({
        type: "Count",
        description: "All matches, whatever the paging.",
        resolve: (page) => page.count(),
      }),
    }),
  });

  const AggregateType = builder.objectRef<Aggregate>("Aggregate").implement({
    description: "One row per group. `group` maps each groupBy field to its value.",
    fields: (t) => ({
      group: t.expose("group", { type: "JSON" }),
      count: t.expose("count", { type: "Count" }),
      sum: t.expose("sum", { type: "JSON", nullable: true }),
      min: t.expose("min", { type: "JSON", nullable: true }),
      max: t.expose("max", { type: "JSON", nullable: true }),
      avg: t.exposeFloat("avg", { nullable: true }),
    }),
  });

  builder.queryFields((t) => {
    const selection = () => ({
      container: t.arg.id({ required: true }),
      collection: t.arg.string({ required: true }),
      filter: t.arg({ type: FilterInput }),
    });
    return {
      records: t.field({
        type: RecordPageType,
        description: "A page of the live records that match. Only `hasMore` says whether it is the last.",
        args: {
          ...selection(),
          sort: t.arg({ type: [SortInput] }),
          skip: t.arg.int(),
          first: t.arg.int({ defaultValue: 100 }),
          after: t.arg.string(),
        },
        async resolve(_, { container, ...given }, { services, caller, operation: { work } }) {
          const opened = await services.sync.containers.open(caller, container, "VIEWER");
          const sent = new SentQuery(opened, given.collection, services.settings);
          const query = { ...given, ...sent.selection(given.filter), sort: sent.sort(given.sort) };
          return { ...(await services.query.queries.records(opened, query, work)), opened };
        },
      }),
      aggregate: t.field({
        type: [AggregateType],
        description: "Counts the matches by group, with the sum, min, max and avg of `field`.",
        args: { ...selection(), groupBy: t.arg.stringList(), field: t.arg.string() },
        async resolve(_, { container, collection, filter, groupBy, field }, { services, caller, operation }) {
          const opened = await services.sync.containers.open(caller, container, "VIEWER");
          const sent = new SentQuery(opened, collection, services.settings);
          const rows = await services.query.queries.aggregate(
            opened,
            {
              collection,
              ...sent.selection(filter),
              groupBy: groupBy?.map((name) => sent.field(name)),
              field: field && sent.field(field),
            },
            operation.work,
          );
          return rows.map((row) => ({ ...row, group: sent.group(row.group, groupBy ?? []) }));
        },
      }),
    };
  });

  builder.mutationField("deleteRecords", (t) =>
    t.field({
      type: "Count",
      description: "Deletes the matches and gives their number. More than one commit can hold take several.",
      args: {
        container: t.arg.id({ required: true }),
        collection: t.arg.string({ required: true }),
        filter: t.arg({ type: FilterInput, required: true }),
      },
      resolve: (_, { container, ...selection }, { services, caller, operation: { work } }) =>
        services.query.deleteRecords(caller, container, selection, work),
    }),
  );

  builder.objectField(RecordType, "related", (t) =>
    t.field({
      type: RecordPageType,
      description: "The records at the other end of one of the collection's relations.",
      args: {
        name: t.arg.string({ required: true }),
        filter: t.arg({ type: FilterInput }),
        sort: t.arg({ type: [SortInput] }),
        first: t.arg.int({ defaultValue: 100 }),
        after: t.arg.string(),
      },
      async resolve(node, given, { services, operation }) {
        const { opened, record } = node;
        let query = given;
        if (opened.rights.view?.translates) {
          const { collection } = relationNamed(opened.container, record.collection, given.name);
          const sent = new SentQuery(opened, collection, services.settings);
          query = { ...given, filter: sent.filter(given.filter), sort: sent.sort(given.sort) };
          node = { opened, record: opened.container.template?.viewAt(null).show(record) ?? record };
        }
        return { ...(await relatedLoader.load(services.query.queries, node, query, operation.work)), opened };
      },
    }),
  );

  return { RecordPageType };
}

import type { Sort } from "../../../core/model.ts";
import { checkName } from "../../../core/values.ts";
import { readCharged } from "../../engine/pull/charged-reads.ts";
import { SentQuery } from "../../features/query/older-readers.ts";
import type { Builder } from "../builder.ts";
import { open, openAt } from "./opening.ts";
import { listArguments, type ModelRefs, nodeOf, type RecordTypes } from "./records.ts";

export const CONTAINER_OF_ID = "Needed only with a plain id.";

export function defineReads(builder: Builder, records: RecordTypes, refs: ModelRefs): void {
  const { model, home, ObjectType, PageType } = refs;
  const { collection, operations } = model;

  builder.queryFields((t) => ({
    [operations.get]: t.field({
      type: ObjectType,
      nullable: true,
      description: "Null if there is none that the caller may read.",
      args: { container: t.arg.id({ description: CONTAINER_OF_ID }), id: t.arg.id({ required: true }) },
      async resolve(_, given, context) {
        const { opened, id } = await openAt(context, home, given, "VIEWER");
        const { services, operation } = context;
        checkName(id, "A record id", services.settings);
        const [record] = await readCharged(operation.work, services.store, opened.container, [{ collection, id }]);
        return record && !record._deleted && opened.rights.canRead(record) ? nodeOf(record, opened) : null;
      },
    }),
    [operations.list]: t.field({
      type: PageType,
      description: "A page of the records that match. Only `hasMore` says whether it is the last.",
      args: { container: t.arg.id({ required: true }), ...listArguments(t.arg, refs), skip: t.arg.int() },
      async resolve(_, { container, filter, sort, ...paging }, context) {
        const opened = await open(context, home, container, "VIEWER");
        const { services, operation } = context;
        const sent = new SentQuery(opened, collection, services.settings);
        const selection = sent.selection(records.filter(model, opened, filter));
        const query = { ...paging, ...selection, collection, sort: sent.sort(sort as Sort[] | undefined) };
        return { ...(await services.query.queries.records(opened, query, operation.work)), opened };
      },
    }),
  }));
}

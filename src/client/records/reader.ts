import { type Aggregate, createAggregator } from "../../core/aggregate.ts";
import { checkName, decodeFields, decodeValue } from "../../core/values.ts";
import { filterOf, planOf } from "../../core/where.ts";
import { SummarizeDocument } from "../../protocol/operations.generated.ts";
import { ignore } from "../../protocol/timing.ts";
import type { CollectionOptions } from "../api/collection.ts";
import type { AggregateQuery, Fields, Group, Include, Item, Mode, ModeOption, Query, Selection } from "../api/query.ts";
import { hasCode } from "../errors.ts";
import type { Catalog } from "../query/catalog.ts";
import { related, treeItem, withRelated } from "../query/relations.ts";
import { fetchRelated, fetchRow, fetchRows, fetchTrees } from "../query/remote.ts";
import { matching, select } from "../query/select.ts";
import { toItem } from "../replica/row.ts";
import type { Draft } from "./draft.ts";
import type { Host } from "./host.ts";
import { checkMode } from "./submit.ts";

/** A collection's reads, from the device or the server as the mode says. In a transaction all are local. */
export class Reader {
  constructor(
    protected readonly host: Host,
    readonly name: string,
    readonly options: CollectionOptions,
    protected readonly transaction?: Draft,
  ) {
    checkName(name, "A collection name", host.session.limits);
  }

  async get(id: string, options: ModeOption & { include?: Include } = {}): Promise<Item | undefined> {
    const { host } = this;
    const [item] = await this.#read(
      options,
      (source) => withRelated(source, this.#local(id), options.include).map(treeItem),
      async () => {
        const row = await fetchRow(host, this.name, id);
        return (await fetchTrees(host, row ? [row] : [], options.include)).map(treeItem);
      },
    );
    return item;
  }

  async find(query: Query = {}): Promise<Item[]> {
    const { host } = this;
    const plan = planOf(query);
    return this.#read(
      query,
      (source) => {
        const rows = select(source, this.name, plan);
        return query.include ? withRelated(source, rows, query.include).map(treeItem) : rows.map(toItem);
      },
      async () => (await fetchTrees(host, (await fetchRows(host, this.name, plan)).rows, query.include)).map(treeItem),
    );
  }

  async count(query: Selection = {}): Promise<number> {
    const plan = { ...planOf(query), skip: 0, limit: 0 };
    return this.#read(
      query,
      (source) => matching(source, this.name, plan.filter).length,
      async () => (await fetchRows(this.host, this.name, plan, true)).total,
    );
  }

  async aggregate(query: AggregateQuery = {}): Promise<Group[]> {
    const filter = filterOf(query);
    const groups = await this.#read(
      query,
      (source) => {
        const aggregator = createAggregator(query, this.host.session.limits);
        for (const row of matching(source, this.name, filter)) aggregator.add(row);
        return aggregator.results();
      },
      async () => {
        const variables = { collection: this.name, filter, groupBy: query.groupBy, field: query.field };
        return (await this.host.syncer.request(SummarizeDocument, variables)).aggregate as Aggregate[];
      },
    );
    return groups.map((each) => ({
      ...(decodeValue({ ...each, group: null }) as Group),
      group: decodeFields(each.group),
    }));
  }

  async related<R = Fields>(id: string, relation: string, query: Query<R> = {}): Promise<Item<R>[]> {
    const { host } = this;
    const items = await this.#read(
      query,
      (source) => this.#local(id).flatMap((row) => related(source, row, relation, query as Query).map(treeItem)),
      async () => {
        const row = await fetchRow(host, this.name, id);
        return (await fetchRelated(host, row, relation, query as Query)).map(treeItem);
      },
    );
    return items as Item<R>[];
  }

  protected modeOf(options: ModeOption): Mode {
    return this.transaction ? "local-first" : checkMode(options.mode ?? this.options.mode);
  }

  #local(id: string) {
    const row = this.transaction ? this.transaction.get(this.name, id) : this.host.replica.table(this.name).get(id);
    return row ? [row] : [];
  }

  async #read<R>(options: ModeOption, local: (source: Catalog) => R, network: () => Promise<R>): Promise<R> {
    const { catalog, replica, syncer } = this.host;
    const mode = this.modeOf(options);
    if (mode === "network-only") return network();
    if (mode === "network-first") {
      try {
        if (replica.outbox.pending > 0) {
          await syncer.push().catch((error) => {
            // Direct reads work while sync is off.
            if (!hasCode(error, "SYNC_DISABLED")) throw error;
          });
        }
        return await network();
      } catch (error) {
        if (!hasCode(error, "UNAVAILABLE", "RATE_LIMITED")) throw error;
      }
    }
    if (mode === "cache-then-network") syncer.pull().catch(ignore);
    return local(this.transaction?.catalog() ?? catalog);
  }
}

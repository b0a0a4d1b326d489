import DataLoader from "dataloader";
import { canonicalJson } from "../../core/values.ts";
import type { Work } from "../access/budgets/work.ts";
import type { Opened } from "../engine/containers/directory.ts";
import type { Queries, RelatedArguments } from "../features/query/queries.ts";
import type { RecordPage } from "../features/query/reading/page.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import type { RecordNode } from "./record-node.ts";

type Loaders = Map<string, DataLoader<StoredRecord, RecordPage>>;

/** Gathers the `related` fields of a page's records into one query. */
export class RelatedLoader {
  /** Each batch is forgotten as it starts, so a subscription never sees an old answer. */
  readonly #gathering = new WeakMap<Work, Map<Opened, Loaders>>();
  /** Saves spelling out a large filter again for each record. */
  readonly #argumentKeys = new WeakMap<object, string>();

  load(queries: Queries, { record, opened }: RecordNode, given: RelatedArguments, work: Work): Promise<RecordPage> {
    const { name, first, after, filter, sort } = given;
    const key = [JSON.stringify([record.collection, name, first, after]), this.#keyOf(filter), this.#keyOf(sort)].join(
      "\n",
    );
    const byOpened = this.#gathering.get(work) ?? new Map<Opened, Loaders>();
    const loaders: Loaders = byOpened.get(opened) ?? new Map();
    const loader =
      loaders.get(key) ??
      new DataLoader((sources: readonly StoredRecord[]) => {
        loaders.delete(key);
        return queries.related(opened, sources, given, work);
      });
    this.#gathering.set(work, byOpened.set(opened, loaders.set(key, loader)));
    return loader.load(record);
  }

  #keyOf(part: object | null | undefined): string {
    if (!part) return "";
    if (!this.#argumentKeys.has(part)) this.#argumentKeys.set(part, canonicalJson(part));
    return this.#argumentKeys.get(part) as string;
  }
}

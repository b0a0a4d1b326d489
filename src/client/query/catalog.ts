import { quote } from "../../core/errors.ts";
import type { Limits } from "../../core/limits.ts";
import type { Filter, Relation } from "../../core/model.ts";
import { canonicalJson } from "../../core/values.ts";
import type { RelationInput } from "../api/collection.ts";
import { badInput } from "../errors.ts";
import type { Replica } from "../replica/replica.ts";
import type { Row } from "../replica/row.ts";
import { Indexes } from "./indexes.ts";
import type { Source } from "./source.ts";
import { conjuncts } from "./where.ts";

/** The replica as queries see it: its rows, with the indexes and relations that were declared. */
export class Catalog implements Source {
  readonly catalog = this;
  readonly #indexes = new Map<string, Indexes>();
  readonly #relations = new Map<string, Relation[]>();

  constructor(
    readonly replica: Replica,
    readonly limits: Limits,
  ) {}

  candidates(collection: string, filter: Filter): Iterable<Row> {
    return this.#indexesOf(collection).candidates(filter);
  }

  index(collection: string, field: string): void {
    this.#indexesOf(collection).declared.add(field);
  }

  relate(collection: string, relations: readonly RelationInput[]): void {
    this.#relations.set(
      collection,
      relations.map((relation) => ({ onDelete: "KEEP", ...relation })),
    );
  }

  /** The server's relations, and this device's where they have other names. */
  declarers(): { name: string; relations: Relation[] }[] {
    const configured = this.replica.meta.description?.collections ?? [];
    const own = [...this.#relations].map(([name, relations]) => {
      const theirs = configured.find((collection) => collection.name === name)?.relations;
      return { name, relations: relations.filter((mine) => !theirs?.some((each) => each.name === mine.name)) };
    });
    return [...configured, ...own];
  }

  /** Undefined if the server may yet turn out to have it. */
  relation(collection: string, name: string): Relation | undefined {
    const relations = this.declarers().flatMap((declarer) => (declarer.name === collection ? declarer.relations : []));
    const relation = relations.find((each) => each.name === name);
    if (relation || !this.replica.meta.description) return relation;
    throw badInput(`Collection ${quote(collection)} has no relation ${quote(name)}.`);
  }

  /** True if the first sync has ended, and the filter has every term of the scope's. */
  isComplete(collection: string, filter: Filter): boolean {
    const { complete, scope } = this.replica.meta;
    if (!complete || !scope) return complete;
    const terms = conjuncts(filter).map(canonicalJson);
    const covers = (scoped: Filter) => conjuncts(scoped).every((term) => terms.includes(canonicalJson(term)));
    return scope.some((each) => each.collection === collection && covers(each.filter ?? {}));
  }

  #indexesOf(collection: string): Indexes {
    const indexes = this.#indexes.get(collection) ?? new Indexes(this.replica.table(collection));
    this.#indexes.set(collection, indexes);
    return indexes;
  }
}

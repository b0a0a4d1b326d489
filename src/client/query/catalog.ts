import { quote } from "../../core/errors.ts";
import type { Limits } from "../../core/limits.ts";
import type { Filter, Relation } from "../../core/model.ts";
import { canonicalJson } from "../../core/values.ts";
import { conjuncts } from "../../core/where.ts";
import type { RelationInput } from "../api/collection.ts";
import { badInput } from "../errors.ts";
import type { Replica } from "../replica/replica.ts";
import type { Row } from "../replica/row.ts";
import { candidatesIn, type Indexes } from "./indexes.ts";

/** The replica as queries see it: its rows, with the indexes and relations that were declared. */
export interface Catalog {
  readonly replica: Replica;
  readonly limits: Limits;
  /** The names that reads have attached to items with `include`. */
  readonly includedNames: Set<string>;
  /** Rows among which are all that match. A transaction's catalog has its writes on top. */
  candidates(collection: string, filter: Filter): Iterable<Row>;
  index(collection: string, field: string): void;
  relate(collection: string, relations: readonly RelationInput[]): void;
  /** The server's relations, and this device's where they have other names. */
  declarers(): { name: string; relations: Relation[] }[];
  /** Undefined if the server may yet turn out to have it. */
  relation(collection: string, name: string): Relation | undefined;
  /** True if the first sync has ended, and the filter has every term of the scope's. */
  isComplete(collection: string, filter: Filter): boolean;
}

export function createCatalog(replica: Replica, limits: Limits): Catalog {
  const indexes = new Map<string, Indexes>();
  const own = new Map<string, readonly RelationInput[]>();

  function declarers(): { name: string; relations: Relation[] }[] {
    const configured = replica.rules?.collections ?? [];
    const added = [...own].map(([name, relations]) => {
      const theirs = configured.find((collection) => collection.name === name)?.relations;
      const others = relations.filter((mine) => !theirs?.some((each) => each.name === mine.name));
      return { name, relations: others.map((relation): Relation => ({ onDelete: "KEEP", ...relation })) };
    });
    return [...configured, ...added];
  }

  return {
    replica,
    limits,
    includedNames: new Set(),
    declarers,
    candidates: (collection, filter) =>
      candidatesIn(replica.table(collection), indexes.get(collection) ?? new Map(), filter),
    index(collection, field) {
      const fields: Indexes = indexes.get(collection) ?? new Map();
      if (!fields.has(field)) fields.set(field, null);
      indexes.set(collection, fields);
    },
    relate: (collection, relations) => own.set(collection, relations),
    relation(collection, name) {
      const relations = declarers().flatMap((declarer) => (declarer.name === collection ? declarer.relations : []));
      const relation = relations.find((each) => each.name === name);
      if (relation || !replica.rules) return relation;
      throw badInput(`Collection ${quote(collection)} has no relation ${quote(name)}.`);
    },
    isComplete(collection, filter) {
      const { complete, scope } = replica.meta;
      if (!complete || !scope) return complete;
      const terms = conjuncts(filter).map(canonicalJson);
      const covers = (scoped: Filter) => conjuncts(scoped).every((term) => terms.includes(canonicalJson(term)));
      return scope.some((each) => each.collection === collection && covers(each.filter ?? {}));
    },
  };
}

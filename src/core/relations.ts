// What a relation means, apart from how records are fetched: server and client each fetch in their own way.
import { fieldReader } from "./field.ts";
import type { Relation, SyncRecord } from "./model.ts";

/** The live records of `collection` whose `field` is the string `value`. The field may be `id`. */
export interface Link {
  collection: string;
  field: string;
  value: string;
}

/** Where a relation leads from a record: to the related records, or for MANY_TO_MANY to the `through` records. */
export function linkFrom(record: SyncRecord, { kind, collection, field, through }: Relation): Link | undefined {
  if (record._deleted) return undefined;
  if (kind !== "BELONGS_TO") {
    return { collection: kind === "MANY_TO_MANY" ? (through as string) : collection, field, value: record.id };
  }
  const value = fieldReader(field)(record);
  return typeof value === "string" ? { collection, field: "id", value } : undefined;
}

/** The ids in `relation.collection` that a MANY_TO_MANY's `through` records name, each once. */
export function idsThrough(records: readonly SyncRecord[], relation: Relation): string[] {
  const ids = records.map(fieldReader(relation.otherField as string));
  return [...new Set(ids.filter((id) => typeof id === "string"))];
}

/** Records of `collection` hold another record's id in `field`; `onDelete` is their fate when that one is deleted. */
export interface Reference {
  collection: string;
  field: string;
  onDelete: "RESTRICT" | "CASCADE" | "UNSET";
  /** The relation's name, for messages. */
  name: string;
  allowedByParent: boolean;
}

/**
 * What deleting a record of `target` must see to. As with a foreign key, `onDelete` always acts on the records that
 * hold the id, whichever side declares the relation.
 */
export function referencesTo(
  target: string,
  collections: readonly { name: string; relations: readonly Relation[] }[],
): Reference[] {
  return collections.flatMap((declarer) =>
    declarer.relations.flatMap((relation) => {
      const { name, kind, field, onDelete } = relation;
      const referenced = kind === "BELONGS_TO" ? relation.collection : declarer.name;
      if (referenced !== target || onDelete === "KEEP") return [];
      return [
        {
          collection: holderOf(declarer.name, relation),
          field,
          onDelete,
          name,
          allowedByParent: !!relation.allowedByParent,
        },
      ];
    }),
  );
}

/** The collection whose records have the relation's `field`. */
export function holderOf(declarer: string, { kind, collection, through }: Relation): string {
  return kind === "BELONGS_TO" ? declarer : kind === "MANY_TO_MANY" ? (through as string) : collection;
}

/** How many relations a row rule's `via` may follow. */
export const MAX_VIA_STEPS = 4;

/** The BELONGS_TO relations that a row rule's `via` names, in order, or undefined if it names anything else. */
export function followVia<Step extends Pick<Relation, "kind" | "collection">>(
  collection: string,
  via: string,
  relationOf: (collection: string, name: string) => Step | undefined,
): Step[] | undefined {
  const names = relationOf(collection, via) ? [via] : via.split(".");
  if (names.length > MAX_VIA_STEPS) return undefined;
  const steps: Step[] = [];
  for (const name of names) {
    const step = relationOf(steps.at(-1)?.collection ?? collection, name);
    if (step?.kind !== "BELONGS_TO") return undefined;
    steps.push(step);
  }
  return steps;
}

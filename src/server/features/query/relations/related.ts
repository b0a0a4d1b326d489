import { quote, TidemarkError } from "../../../../core/errors.ts";
import { fieldReader } from "../../../../core/field.ts";
import type { Filter, Relation, SyncRecord } from "../../../../core/model.ts";
import { idsThrough, linkFrom } from "../../../../core/relations.ts";
import type { Rights } from "../../../access/caller.ts";
import { type Container, collectionConfig } from "../../../store/container.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import type { Reader } from "../reading/reader.ts";
import { scanCandidates } from "../reading/scan.ts";
import type { Allowance } from "../reading/shortlist.ts";
import { append } from "./multimap.ts";

/** About what one link between two records costs in memory. */
const LINK_WEIGHT = 64;

export function relationNamed({ config }: Container, collection: string, name: string): Relation {
  const { relations } = collectionConfig(config, collection);
  const relation = relations.find((each) => each.name === name);
  if (relation) return relation;
  const known = relations.length > 0 ? `It has ${relations.map((each) => quote(each.name)).join(", ")}` : "It has none";
  const message = `Collection ${quote(collection)} has no relation ${quote(name)}. ${known}; see configureCollection.`;
  throw new TidemarkError("BAD_INPUT", message);
}

/**
 * Follows a relation from many records at once. `visit` gets each record that may be related, with the indexes of the
 * sources that it is related to. A link through a record that the caller cannot read is not followed.
 */
export async function followRelation(
  { reader, rights, allowance }: { reader: Reader; rights: Rights; allowance: Allowance },
  relation: Relation,
  sources: readonly SyncRecord[],
  filter: Filter | null | undefined,
  visit: (record: StoredRecord, sources: readonly number[]) => void,
): Promise<void> {
  const byValue = new Map<string, number[]>();
  const links = sources.map((source) => linkFrom(source, relation));
  for (const [at, link] of links.entries()) if (link) append(byValue, link.value, at);
  const link = links.find(Boolean);
  if (!link) return;
  if (relation.kind !== "MANY_TO_MANY") return lookUp(reader, link.collection, link.field, byValue, filter, visit);

  const byId = new Map<string, number[]>();
  await lookUp(reader, link.collection, link.field, byValue, null, (through, from) => {
    if (!rights.canRead(through)) return;
    allowance.use(LINK_WEIGHT * from.length);
    for (const id of idsThrough([through], relation)) for (const at of from) append(byId, id, at);
  });
  await lookUp(reader, relation.collection, "id", byId, filter, (record, from) => visit(record, [...new Set(from)]));
}

function lookUp(
  reader: Reader,
  collection: string,
  field: string,
  sources: ReadonlyMap<string, readonly number[]>,
  filter: Filter | null | undefined,
  visit: (record: StoredRecord, sources: readonly number[]) => void,
): Promise<void> {
  const read = fieldReader(field);
  return scanCandidates(reader, collection, { field, in: [...sources.keys()], and: filter && [filter] }, (record) => {
    const from = sources.get(read(record) as string);
    if (from) visit(record, from);
  });
}

import { recordName } from "../../../../core/change.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import type { Draft } from "../../../engine/model.ts";
import type { Entry } from "../../../store/query/index-entries.ts";
import { keyOf } from "../../../store/records.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { CHUNK_ROWS, walkIndex, walkUp } from "../reading/index-walk.ts";
import { type Reader, readerOn } from "../reading/reader.ts";
import { scanCandidates, visitIds } from "../reading/scan.ts";
import { allIndexes, type Index, isComplete } from "./catalog.ts";
import { onlyKey, TOP } from "./key.ts";
import { entryKey } from "./maintain.ts";

/** As in SQL, any number of records may have null, or nothing, in a unique field. */
function isBound(index: Index, record: StoredRecord): boolean {
  return index.valuesOf(record).every((value) => value != null);
}

function fieldNames({ fields }: Index): string {
  return fields.map(quote).join(" and ");
}

/** Judges the commit's end state, so two records may swap their values. */
export async function checkUnique(draft: Draft): Promise<void> {
  for (const index of allIndexes(draft.container.config)) {
    if (!index.unique) continue;
    const { collection, fields } = index;
    // The other record goes unnamed: the writer may have no right to know of it.
    const taken = (record: StoredRecord) => {
      const message = `${recordName(record)} has the same ${fieldNames(index)} as another record, but the index is unique.`;
      return new TidemarkError("ALREADY_EXISTS", message, { collection, id: record.id, fields });
    };
    const held = new Set<string>();
    const claims = new Map<string, StoredRecord>();
    for (const { before, after } of draft.writes.values()) {
      if (after.collection !== collection || after._deleted || !isBound(index, after)) continue;
      const key = index.keyOf(after);
      if (held.has(key)) throw taken(after);
      held.add(key);
      if (key !== entryKey(index, before)) claims.set(key, after);
    }
    if (claims.size === 0) continue;
    if (!isComplete(draft.container, index)) {
      await scanCandidates(readerOn(await draft.tx(), draft.container), collection, null, (record) => {
        const claim = claims.get(index.keyOf(record));
        if (claim && !draft.writes.has(keyOf(record))) throw taken(claim);
      });
      continue;
    }
    const ref = { tx: await draft.tx(), container: draft.container.id, index: index.id };
    for await (const entries of walkIndex(ref, [...claims.keys()].sort().map(onlyKey), false, () => CHUNK_ROWS)) {
      const rival = entries.find(({ id }) => !draft.writes.has(keyOf({ collection, id })));
      if (rival) throw taken(claims.get(rival.key) as StoredRecord);
    }
  }
}

/** Refuses to make an index unique over records that break it. */
export async function checkNoDuplicates(reader: Reader, index: Index): Promise<void> {
  const ref = { tx: reader.tx, container: reader.container, index: index.id };
  let first: Entry | undefined;
  for await (const entries of walkUp(ref, ["", TOP], "", () => 4 * CHUNK_ROWS)) {
    const twins = new Map<string, string>();
    for (const entry of entries) {
      if (entry.key === first?.key) twins.set(first.id, entry.id);
      else first = entry;
    }
    await visitIds(reader, index.collection, [...twins.keys()], (record) => {
      if (!isBound(index, record)) return;
      const ids = [record.id, twins.get(record.id) as string];
      const why = `records ${ids.map(quote).join(" and ")} of ${quote(index.collection)} have the same value`;
      throw new TidemarkError("ALREADY_EXISTS", `The index on ${fieldNames(index)} cannot be unique: ${why}.`, { ids });
    });
    await reader.pace();
  }
}

// Lists each live record under its ancestors, so that a change of one finds exactly the records that depend on it.

import type { Json } from "../../core/model.ts";
import { type AncestorRow, deleteAncestors, insertAncestors } from "../store/access/ancestors.ts";
import type { Container, ContainerConfig } from "../store/container.ts";
import { keyOf, readRecords, saveRecords } from "../store/records.ts";
import type { WriteTransaction } from "../store/store.ts";
import type { StoredRecord } from "../store/stored-record.ts";
import { Ancestry, ancestorFields, INHERITED_PART, inheritedBy } from "./inheritance.ts";
import type { Write } from "./quotas.ts";
import { rulesOf } from "./row-rules.ts";

function ancestorsOf(record: StoredRecord | undefined): readonly string[] {
  return record && !record._deleted ? inheritedBy(record).ancestors : [];
}

/** Each record at most once. */
async function relist(tx: WriteTransaction, container: string, writes: Iterable<Write>): Promise<void> {
  const stale: AncestorRow[] = [];
  const fresh: AncestorRow[] = [];
  for (const { before, after } of writes) {
    const [was, is] = [ancestorsOf(before), ancestorsOf(after)];
    for (const ancestor of was) if (!is.includes(ancestor)) stale.push([ancestor, after.collection, after.id]);
    for (const ancestor of is) if (!was.includes(ancestor)) fresh.push([ancestor, after.collection, after.id]);
  }
  await deleteAncestors(tx, container, stale);
  await insertAncestors(tx, container, fresh);
}

export async function indexAncestors(
  tx: WriteTransaction,
  container: Container,
  commits: readonly { writes: readonly Write[] }[],
): Promise<void> {
  const net = new Map<string, Write>();
  for (const { writes } of commits) {
    for (const write of writes) {
      if (write.before?.row.inherited == null && write.after.row.inherited == null) continue;
      const key = keyOf(write.after);
      net.set(key, { before: (net.get(key) ?? write).before, after: write.after });
    }
  }
  if (net.size > 0) await relist(tx, container.id, net.values());
}

/** Gives live records what they inherit under the container's present rules. They keep their positions. */
export async function rebuildInherited(
  tx: WriteTransaction,
  container: Container,
  records: readonly StoredRecord[],
): Promise<StoredRecord[]> {
  const ancestry = new Ancestry(container, (keys) => readRecords(tx, container, keys));
  await ancestry.load(records);
  const writes = records.map((before) => ({ before, after: ancestry.refreshed(before) }));
  const changed = writes.filter(({ before, after }) => before !== after);
  await saveRecords(
    tx,
    container.id,
    changed.map(({ after }) => after),
  );
  await relist(tx, container.id, changed);
  return writes.map(({ after }) => after);
}

/** All that decides what records inherit. Undefined if no rule reads an inherited name. */
export function inheritedPart(
  config: ContainerConfig,
): { name: string; definition: Json; collections: string[] } | undefined {
  const inheriting = [...rulesOf(config)].flatMap(([name, { followed, readers, hasAttachments }]) => {
    const keys = [followed, hasAttachments ? readers : []].map((sources) => sources.map(({ key }) => key));
    return keys.flat().length > 0 ? [{ name, keys }] : [];
  });
  if (inheriting.length === 0) return undefined;
  const collections = [...new Set([...inheriting.map(({ name }) => name), ...ancestorFields(config).keys()])];
  return { name: INHERITED_PART, definition: inheriting, collections };
}

// Between paths and nodes, in committed data.
import { type NodeData, ROOT_ID } from "../../../../core/files/node.ts";
import { joinPath, MAX_DEPTH } from "../../../../core/files/paths.ts";
import { NODES_COLLECTION, type RecordKey } from "../../../../core/model.ts";
import { type NodeRow, nodesAt, nodesIn } from "../../../store/files/nodes.ts";
import { readRecords } from "../../../store/records.ts";
import type { ReadTransaction } from "../../../store/store.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";

export function nodeKey(id: string): RecordKey {
  return { collection: NODES_COLLECTION, id };
}

/** Stored nodes have passed `checkNode`, and tombstones keep their last fields. */
export function dataOf(record: StoredRecord): NodeData {
  return record.data as NodeData;
}

export function isLive(record: StoredRecord | undefined): record is StoredRecord {
  return record !== undefined && !record._deleted;
}

/** The nodes along a path, for as far as it exists. */
export async function walkDown(tx: ReadTransaction, container: string, names: readonly string[]): Promise<NodeRow[]> {
  const found: NodeRow[] = [];
  for (const name of names) {
    const [row] = await nodesAt(tx, container, [{ parent: found.at(-1)?.id ?? ROOT_ID, name }]);
    if (!row) break;
    found.push(row);
  }
  return found;
}

/** All that is under some folders, a level at a time. */
export async function* levelsUnder(
  tx: ReadTransaction,
  container: string,
  folders: readonly string[],
): AsyncGenerator<NodeRow[]> {
  for (let parents = folders; parents.length > 0; ) {
    const level = await nodesIn(tx, container, parents);
    if (level.length > 0) yield level;
    parents = level.filter((row) => row.contentHash === null).map(({ id }) => id);
  }
}

/** Where each node is, or where a deleted one last was. Undefined if a folder on the way is no longer known. */
export async function pathsOf(
  tx: ReadTransaction,
  container: string,
  records: readonly StoredRecord[],
): Promise<(string | undefined)[]> {
  const known = new Map<string, NodeData | undefined>([[ROOT_ID, undefined]]);
  for (let level = records; level.length > 0; ) {
    const parents = [...new Set(level.map((record) => dataOf(record).parent))].filter((id) => !known.has(id));
    const found = await readRecords(tx, container, parents.map(nodeKey));
    for (const [at, id] of parents.entries()) known.set(id, found[at] && dataOf(found[at]));
    level = found.filter((record) => record !== undefined);
  }
  const pathOf = (node: NodeData | undefined, depth: number): string | undefined => {
    if (!node || depth > MAX_DEPTH) return undefined;
    const folder = node.parent === ROOT_ID ? "" : pathOf(known.get(node.parent), depth + 1);
    return folder === undefined ? undefined : joinPath(folder, node.name);
  };
  return records.map((record) => pathOf(dataOf(record), 1));
}

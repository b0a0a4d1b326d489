// A device's queued edits may be days old, and it is not there to ask. So instead of refusing them, the server keeps
// both of two edits, lets an edit beat a deletion, and joins folders that two devices made under one name.
import { hashNow } from "../../../../core/files/hash.ts";
import { CONTENT_FIELDS, ROOT_ID } from "../../../../core/files/node.ts";
import { conflictName } from "../../../../core/files/paths.ts";
import { newId } from "../../../../core/ids.ts";
import { isStale } from "../../../../core/merge/apply.ts";
import { type Change, type JsonObject, NODES_COLLECTION } from "../../../../core/model.ts";
import type { Draft } from "../../../engine/model.ts";
import { collectionConfig } from "../../../store/container.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { DraftTree, type Placed } from "./draft-tree.ts";
import { dataOf, isLive, nodeKey } from "./paths.ts";

const DERIVED = { trusted: true, prepared: true };
/** Enough for a repair at each level of the deepest tree. What is left is refused by the invariants. */
const MOST_ROUNDS = 300;

export function mergesEdits({ deviceId, container }: Draft): boolean {
  if (deviceId === null) return false;
  const { config } = container;
  return (
    (collectionConfig(config, NODES_COLLECTION).conflictStrategy ?? config.syncSettings.conflictStrategy) ===
    "AUTO_MERGE"
  );
}

/** Drops stale deletions, and rewrites the edits that say, in `base`, which content they were made on. */
export async function mergeEdits(draft: Draft, changes: readonly Change[]): Promise<Change[]> {
  const records = await draft.get(changes.map(({ id }) => nodeKey(id ?? ROOT_ID)));
  const merged: Change[] = [];
  for (const [at, change] of changes.entries()) {
    const record = records[at];
    if (change.op !== "DELETE") merged.push(await mergeEdit(draft, change, record));
    else if (!isLive(record) || !isStale(record, change, draft.deviceId)) merged.push(change);
    else merged.push({ op: "UPDATE", ...nodeKey(record.id), set: {}, condition: change.condition });
  }
  return merged;
}

async function mergeEdit(draft: Draft, change: Change, record: StoredRecord | undefined): Promise<Change> {
  const { op, collection, id, set, base, condition } = change;
  const plain = { op, collection, id, condition };
  if (!record || set?.contentHash === undefined || base?.contentHash === undefined) return change;
  // The place is in `set` only for when the file is gone; a rename by someone else stands.
  const place = base.name === set.name && base.parent === set.parent ? pick(record.data, ["parent", "name"]) : {};
  const edited = { ...record.data, ...set, ...place };
  if (record._deleted) return { ...plain, op: "UPSERT", set: edited };
  if (record.data.contentHash === base.contentHash || record.data.contentHash === set.contentHash) {
    return { ...plain, set: edited };
  }
  await draft.apply([await conflictCopy(draft, record, edited, change)], DERIVED);
  return { ...plain, set: {} };
}

/** A device's further queued edits go to the copy that its first one became. */
async function conflictCopy(draft: Draft, record: StoredRecord, edited: JsonObject, change: Change): Promise<Change> {
  const id = hashNow(`${record.id}\0${draft.deviceId}`).slice(0, 26);
  const [earlier] = await draft.get([nodeKey(id)]);
  if (!isLive(earlier)) return { op: "CREATE", ...nodeKey(id), set: edited };
  if (earlier.data.contentHash !== change.base?.contentHash) return { op: "CREATE", ...nodeKey(newId()), set: edited };
  return { op: "UPDATE", ...nodeKey(id), set: pick(edited, CONTENT_FIELDS) };
}

function pick(data: JsonObject, fields: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(data).filter(([field]) => fields.includes(field)));
}

/** Applies what it takes for the draft to be a tree again, where that loses nothing. */
export async function repairTree(draft: Draft): Promise<DraftTree> {
  for (let round = 0; ; round++) {
    const tree = new DraftTree(draft);
    if (round === MOST_ROUNDS) return tree;
    let repairs = await keepFolders(tree);
    if (repairs.length === 0) repairs = await settleNames(tree);
    if (repairs.length === 0) return tree;
    await draft.apply(repairs, DERIVED);
  }
}

/** A deleted folder with something in it comes back, unless another folder has taken its place. */
async function keepFolders(tree: DraftTree): Promise<Change[]> {
  const revive = (record: StoredRecord): Change => ({ op: "UPSERT", ...nodeKey(record.id), set: record.data });
  const parents = [...new Set(tree.placed.map(({ node }) => node.parent))];
  const repairs: Change[] = [];
  for (const folder of await tree.draft.get(parents.map(nodeKey))) {
    if (!folder?._deleted || !dataOf(folder).isFolder) continue;
    const heir = await tree.occupant(dataOf(folder));
    if (heir?.contentHash !== null) repairs.push(revive(folder));
    else {
      for (const { id, node } of tree.placed) {
        if (node.parent === folder.id) repairs.push({ op: "UPDATE", ...nodeKey(id), set: { parent: heir.id } });
      }
    }
  }
  if (repairs.length > 0) return repairs;
  const occupied = await tree.draft.get([...(await tree.occupiedFolders())].map(nodeKey));
  return occupied.flatMap((folder) => (folder ? revive(folder) : []));
}

/** The later of two nodes with one name gives way: it is dropped if it is new and adds nothing, else renamed. */
async function settleNames(tree: DraftTree): Promise<Change[]> {
  const repairs: Change[] = [];
  for (const { placed, occupant } of await tree.collisions()) {
    const { id, node, before } = placed;
    const addsNothing = !before && occupant.contentHash === (node.isFolder ? null : node.contentHash);
    repairs.push(
      addsNothing
        ? { op: "DELETE", ...nodeKey(id) }
        : { op: "UPDATE", ...nodeKey(id), set: { name: await freeName(tree, placed) } },
    );
  }
  return repairs;
}

async function freeName(tree: DraftTree, { node }: Placed): Promise<string> {
  for (let attempt = 1; ; attempt++) {
    const name = conflictName(node.name, Date.now(), attempt);
    if (!(await tree.occupant({ parent: node.parent, name }))) return name;
  }
}

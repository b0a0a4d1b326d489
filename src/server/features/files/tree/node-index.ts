import { ROOT_ID } from "../../../../core/files/node.ts";
import type { Commit, Write } from "../../../engine/model.ts";
import type { Container } from "../../../store/container.ts";
import { randomTag } from "../../../store/containers.ts";
import { changeRefs } from "../../../store/files/holdings.ts";
import { type NodeRow, nodesById, replaceNodes, stampFolders } from "../../../store/files/nodes.ts";
import type { WriteTransaction } from "../../../store/store.ts";
import { dataOf, isLive } from "./paths.ts";

/** Brings the index of places, the folders' stamps and the counts of content's users up to date with the commits. */
export async function indexNodes(
  tx: WriteTransaction,
  container: Container,
  commits: readonly Commit[],
): Promise<void> {
  const net = new Map<string, Write>();
  for (const { writes } of commits) {
    for (const write of writes) {
      if (write.before?._version === write.after._version) continue;
      const first = net.get(write.after.id) ?? write;
      net.set(write.after.id, { before: first.before, after: write.after });
    }
  }

  const stamp = randomTag();
  const removed: string[] = [];
  const added: NodeRow[] = [];
  const refs = new Map<string, number>();
  const parents = new Set<string>();
  for (const [id, { before, after }] of net) {
    for (const [record, change] of [[before, -1] as const, [after, 1] as const]) {
      if (!isLive(record)) continue;
      const node = dataOf(record);
      const { parent, name } = node;
      parents.add(parent);
      if (!node.isFolder) refs.set(node.contentHash, (refs.get(node.contentHash) ?? 0) + change);
      if (change < 0) removed.push(id);
      else if (node.isFolder) added.push({ id, parent, name, contentHash: null, size: 0, stamp });
      else added.push({ id, parent, name, contentHash: node.contentHash, size: node.size, stamp: null });
    }
  }
  await replaceNodes(tx, container.id, removed, added);
  await changeRefs(tx, container.id, refs, Date.now());
  await stampFolders(tx, container.id, await withAncestors(tx, container.id, parents), stamp);
}

async function withAncestors(tx: WriteTransaction, container: string, folders: Iterable<string>): Promise<string[]> {
  const found = new Set<string>();
  for (let level = [...folders]; level.length > 0; ) {
    const ids = [...new Set(level)].filter((id) => id !== ROOT_ID && !found.has(id));
    for (const id of ids) found.add(id);
    level = (await nodesById(tx, container, ids)).map(({ parent }) => parent);
  }
  return [...found];
}

import { ROOT_ID } from "../../core/files/node.ts";
import { isUnder, joinPath, nameOf, parentOf } from "../../core/files/paths.ts";
import { PathTree } from "./path-tree.ts";
import { agreed, type BaseEntry, type LocalEntry, type RemoteEntry, type Trees } from "./trees.ts";

/** `parent` is an id. `onServer` is false where the server is that way already, and only the base is behind. */
export type ServerStep =
  | { kind: "folder"; to: string; parent: string; entry: BaseEntry; onServer: boolean }
  | { kind: "move"; from: string; to: string; parent: string; node: RemoteEntry; onServer: boolean };

/** Longer chains of renames (a to b, c to a, …) are synced as edits. */
const MOST_PASSES = 8;

/**
 * Finds what was moved on disk, by inode and then by content, and gives the steps that make the same moves on the
 * server. Each step is valid after those before it. The trees are not changed.
 */
export function planLocalMoves(trees: Trees, newId: () => string): ServerStep[] {
  const { local, isHeld } = trees;
  if (!hasVanished(trees)) return [];
  const base = new PathTree(trees.base);
  const remote = new PathTree(trees.remote);
  const nodes = new Map([...remote].map(([, node]) => [node.id, node]));
  const byInode = new Map([...base].map(([, entry]) => [entry.inode, entry]));
  const steps: ServerStep[] = [];

  /** Where a local folder is on the server, making it there if need be. */
  function folderOnServer(path: string): string | undefined {
    if (path === "") return "";
    const known = base.get(path);
    if (known) return known.isFolder ? remote.pathOf(nodes.get(known.id)) : undefined;
    const above = folderOnServer(parentOf(path));
    const folder = local.get(path);
    if (above === undefined || !folder) return undefined;
    const place = joinPath(above, nameOf(path));
    const parent = remote.get(above)?.id ?? ROOT_ID;
    const existing = remote.get(place);
    if (existing && !existing.isFolder) return undefined;
    const node = existing ?? { id: newId(), version: 1, changedAt: 0, parent, name: "", isFolder: true, size: 0 };
    const entry = agreed(node, folder);
    nodes.set(node.id, node);
    remote.set(place, node);
    base.set(path, entry);
    steps.push({ kind: "folder", to: path, parent, entry, onServer: !existing });
    return place;
  }

  function move(entry: BaseEntry, to: string): void {
    const from = base.pathOf(entry);
    const node = nodes.get(entry.id);
    const source = remote.pathOf(node);
    if (from === undefined || !node || source === undefined || isUnder(to, from)) return;
    const folder = folderOnServer(parentOf(to));
    if (folder === undefined) return;
    const target = joinPath(folder, nameOf(to));
    const onServer = target !== source;
    if (onServer && (remote.has(target) || isUnder(target, source))) return;
    steps.push({ kind: "move", from, to, parent: remote.get(folder)?.id ?? ROOT_ID, node, onServer });
    if (onServer) remote.move(source, target);
    base.move(from, to);
  }

  /** A new file at the old path is an editor's save, and keeps the id. Another known file there is a second move. */
  function hasLeft(entry: BaseEntry): boolean {
    const path = base.pathOf(entry);
    if (path === undefined || isHeld(path)) return false;
    const occupant = local.get(path);
    return !occupant || (byInode.get(occupant.inode) ?? entry) !== entry;
  }

  function moveArrivals(sourceOf: (arrival: LocalEntry) => BaseEntry | undefined): void {
    for (const [path, arrival] of local.under("")) {
      const entry = base.has(path) || isHeld(path) ? undefined : sourceOf(arrival);
      if (entry?.isFolder === arrival.isFolder && hasLeft(entry)) move(entry, path);
    }
  }

  for (let pass = 0, before = -1; pass < MOST_PASSES && steps.length > before; pass++) {
    before = steps.length;
    moveArrivals(({ inode }) => byInode.get(inode));
  }
  const byContent = new Map<string | undefined, BaseEntry[]>();
  for (const [path, entry] of base) {
    if (entry.size === 0 || local.has(path) || isHeld(path)) continue;
    const alike = byContent.get(entry.contentHash) ?? [];
    alike.push(entry);
    byContent.set(entry.contentHash, alike);
  }
  moveArrivals(({ contentHash }) => byContent.get(contentHash)?.pop());
  return steps;
}

function hasVanished({ base, local, isHeld }: Trees): boolean {
  for (const [path] of base) if (!local.has(path) && !isHeld(path)) return true;
  return false;
}

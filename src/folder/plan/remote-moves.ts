import { isUnder, joinPath, parentOf } from "../../core/files/paths.ts";
import { PathTree } from "./path-tree.ts";
import { agreed, type LocalEntry, type Trees } from "./trees.ts";

export type DiskStep = { kind: "folder"; to: string; id: string } | { kind: "move"; from: string; to: string };

const MOST_PASSES = 8;

/**
 * The steps that make the server's moves on disk, local edits and all. Each is valid after those before it. A move
 * onto a name that stays taken is left out. The trees are not changed.
 */
export function planRemoteMoves(trees: Trees): DiskStep[] {
  const { remote, isHeld } = trees;
  const displaced = [...trees.base].filter(([path, { id }]) => remote.get(path)?.id !== id);
  if (displaced.length === 0) return [];
  const byId = new Map(displaced.map(([, entry]) => [entry.id, entry]));
  const base = new PathTree(trees.base);
  const local = new PathTree(trees.local);
  const steps: DiskStep[] = [];

  function ensureFolder(path: string): boolean {
    if (path === "" || (local.get(path)?.isFolder && base.get(path)?.isFolder)) return true;
    if (local.get(path)?.isFolder === false || base.get(path)?.isFolder === false) return false;
    const node = remote.get(path);
    if (!node || !ensureFolder(parentOf(path))) return false;
    const folder: LocalEntry = { isFolder: true, inode: "", stamp: "", size: 0, modifiedAt: 0, mode: 0 };
    local.set(path, folder);
    base.set(path, agreed(node, folder));
    steps.push({ kind: "folder", to: path, id: node.id });
    return true;
  }

  function visit(folder: string, intoBlocked: boolean): void {
    for (const name of remote.namesIn(folder)) {
      const to = joinPath(folder, name);
      const node = remote.get(to);
      if (!node || isHeld(to)) continue;
      const from = base.get(to)?.id === node.id ? undefined : base.pathOf(byId.get(node.id));
      if (from !== undefined && !isHeld(from) && local.get(from)?.isFolder === node.isFolder) {
        if (!base.has(to) && !local.has(to) && !isUnder(to, from) && ensureFolder(folder)) {
          steps.push({ kind: "move", from, to });
          base.move(from, to);
          local.move(from, to);
        } else if (!intoBlocked) continue;
      }
      visit(to, intoBlocked);
    }
  }

  // A blocked folder may be freed by a later move, so its contents move one by one only as a last resort.
  for (let pass = 0, before = -1; pass < MOST_PASSES && steps.length > before; pass++) {
    before = steps.length;
    visit("", false);
  }
  visit("", true);
  return steps;
}

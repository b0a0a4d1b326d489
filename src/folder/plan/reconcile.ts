// The three-way comparison, path by path. It alone is enough to converge without loss; moves, which are settled
// before it, only keep ids and save work. Content is removed or replaced only where it equals the base.
import { joinPath } from "../../core/files/paths.ts";
import { isAlike, type LocalEntry, type RemoteEntry, type Trees } from "./trees.ts";

export type Action =
  /** Both sides are alike, and the base should say so. */
  | { kind: "agree"; path: string; local: LocalEntry; remote: RemoteEntry }
  | { kind: "forget"; path: string }
  | { kind: "upload"; path: string; local: LocalEntry; remote: RemoteEntry | undefined }
  | { kind: "download"; path: string; local: LocalEntry | undefined; remote: RemoteEntry }
  | { kind: "deleteLocal"; path: string; local: LocalEntry }
  | { kind: "deleteRemote"; path: string; remote: RemoteEntry }
  /** Both sides changed. The local entry takes another name; the next round brings both to both sides. */
  | { kind: "stepAside"; path: string; local: LocalEntry };

export type ActionOf<Kind extends Action["kind"]> = Extract<Action, { kind: Kind }>;

export function only<Kind extends Action["kind"]>(actions: readonly Action[], kind: Kind): ActionOf<Kind>[] {
  return actions.filter((action): action is ActionOf<Kind> => action.kind === kind);
}

/** A folder is made before its contents, and deleted after them. */
export function reconcile(trees: Trees): Action[] {
  const actions: Action[] = [];

  /** These give true if something will remain. */
  function visitChildren(folder: string): boolean {
    const names = new Set<string>();
    for (const tree of [trees.local, trees.remote, trees.base])
      for (const name of tree.namesIn(folder)) names.add(name);
    let remains = false;
    for (const name of names) remains = visit(joinPath(folder, name)) || remains;
    return remains;
  }

  function visit(path: string): boolean {
    const local = trees.local.get(path);
    const remote = trees.remote.get(path);
    const base = trees.base.get(path);
    if (trees.isHeld(path)) return local !== undefined || remote !== undefined;
    if (!local || !remote) return visitOneSided(path, local, remote);

    if (isAlike(local, remote)) {
      const known = isAlike(base, local) && base?.id === remote.id;
      if (!known || base.inode !== local.inode || base.stamp !== local.stamp) {
        actions.push({ kind: "agree", path, local, remote });
      }
      if (local.isFolder) visitChildren(path);
    } else if (local.isFolder !== remote.isFolder) {
      // The old entry goes in this round, if it is unchanged throughout; the new one comes in the next.
      const start = actions.length;
      if (isAlike(base, local) ? visitOneSided(path, local, undefined) : visitOneSided(path, undefined, remote)) {
        actions.length = start;
        actions.push({ kind: "stepAside", path, local });
      }
    } else if (isAlike(base, local)) actions.push({ kind: "download", path, local, remote });
    else if (isAlike(base, remote)) actions.push({ kind: "upload", path, local, remote });
    else actions.push({ kind: "stepAside", path, local });
    return true;
  }

  function visitOneSided(path: string, local: LocalEntry | undefined, remote: RemoteEntry | undefined): boolean {
    const entry = local ?? remote;
    const start = actions.length;
    if (local) actions.push({ kind: "upload", path, local, remote: undefined });
    else if (remote) actions.push({ kind: "download", path, local: undefined, remote });
    else actions.push({ kind: "forget", path });
    if (!entry) return false;

    const holdsNews = entry.isFolder && visitChildren(path);
    if (holdsNews || !isAlike(trees.base.get(path), entry)) return true;
    actions.splice(start, 1);
    if (local) actions.push({ kind: "deleteLocal", path, local });
    else if (remote) actions.push({ kind: "deleteRemote", path, remote });
    return false;
  }

  visitChildren("");
  return actions;
}

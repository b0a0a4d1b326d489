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
  /** The other side deleted this folder. It stays for the sake of what sync leaves alone in it, and is not sent back. */
  | { kind: "keep"; path: string; isLocal: boolean }
  /** Both sides changed. The local entry takes another name; the next round brings both to both sides. */
  | { kind: "stepAside"; path: string; local: LocalEntry };

export type ActionOf<Kind extends Action["kind"]> = Extract<Action, { kind: Kind }>;

export function only<Kind extends Action["kind"]>(actions: readonly Action[], kind: Kind): ActionOf<Kind>[] {
  return actions.filter((action): action is ActionOf<Kind> => action.kind === kind);
}

/** What will remain at a path: nothing, only what sync leaves alone, or something that both sides are to have. */
type Remains = "nothing" | "leftAlone" | "synced";

/** A folder is made before its contents, and deleted after them. */
export function reconcile(trees: Trees): Action[] {
  const actions: Action[] = [];

  function visitChildren(folder: string): Remains {
    const names = new Set<string>();
    for (const tree of [trees.local, trees.remote, trees.base]) {
      for (const name of tree.namesIn(folder)) names.add(name);
    }
    let remains: Remains = trees.occupied.has(folder) ? "leftAlone" : "nothing";
    for (const name of names) {
      const child = visit(joinPath(folder, name));
      if (child !== "nothing" && remains !== "synced") remains = child;
    }
    return remains;
  }

  function visit(path: string): Remains {
    const local = trees.local.get(path);
    const remote = trees.remote.get(path);
    const base = trees.base.get(path);
    if (trees.isHeld(path)) {
      if (!local && !remote) return "nothing";
      return trees.isOff(path) ? "leftAlone" : "synced";
    }
    if (!local || !remote) return visitOneSided(path, local, remote);

    if (isAlike(local, remote)) {
      const known = isAlike(base, local) && base?.id === remote.id;
      if (!known || base.inode !== local.inode || base.stamp !== local.stamp) {
        actions.push({ kind: "agree", path, local, remote });
      }
      if (local.isFolder) visitChildren(path);
    } else if (local.isFolder !== remote.isFolder) visitChangeOfKind(path, local, remote);
    else if (isAlike(base, local)) actions.push({ kind: "download", path, local, remote });
    else if (isAlike(base, remote)) actions.push({ kind: "upload", path, local, remote });
    else actions.push({ kind: "stepAside", path, local });
    return "synced";
  }

  /** The old entry goes in this round, as far as it is unchanged; the new one comes in the next. */
  function visitChangeOfKind(path: string, local: LocalEntry, remote: RemoteEntry): void {
    const start = actions.length;
    const isLocalOld = isAlike(trees.base.get(path), local);
    const remains = isLocalOld ? visitOneSided(path, local, undefined) : visitOneSided(path, undefined, remote);
    const isStillEmptying = remains === "leftAlone" && actions.slice(start).some(({ kind }) => kind !== "keep");
    if (remains === "nothing" || isStillEmptying) return;
    actions.length = start;
    actions.push({ kind: "stepAside", path, local });
  }

  function visitOneSided(path: string, local: LocalEntry | undefined, remote: RemoteEntry | undefined): Remains {
    const entry = local ?? remote;
    const start = actions.length;
    if (local) actions.push({ kind: "upload", path, local, remote: undefined });
    else if (remote) actions.push({ kind: "download", path, local: undefined, remote });
    else actions.push({ kind: "forget", path });
    if (!entry) return "nothing";

    const inside = entry.isFolder ? visitChildren(path) : "nothing";
    if (inside === "synced" || !isAlike(trees.base.get(path), entry)) return "synced";
    actions.splice(start, 1);
    if (inside === "leftAlone") actions.push({ kind: "keep", path, isLocal: local !== undefined });
    else if (local) actions.push({ kind: "deleteLocal", path, local });
    else if (remote) actions.push({ kind: "deleteRemote", path, remote });
    return inside;
  }

  visitChildren("");
  return actions;
}

export function whyKept({ isLocal }: ActionOf<"keep">): string {
  return isLocal
    ? "It is gone from the server, and stays here because it holds what is not synced: ignored files, links or a path that is off."
    : "It is gone from this folder, and stays on the server because it holds a path that is off.";
}

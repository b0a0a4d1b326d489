// Reads the three trees: whole, or while watching only around the paths that changed.
import { IGNORE_FILE, type IsIgnored } from "./disk/ignore-rules.ts";
import { type Scan, scan } from "./disk/scan.ts";
import { followAll, knownSwitches } from "./off-paths.ts";
import { PathTree } from "./plan/path-tree.ts";
import { Scope } from "./plan/scope.ts";
import type { BaseEntry, RemoteEntry } from "./plan/trees.ts";
import type { FolderState } from "./state.ts";

export interface View extends Scan {
  scope: Scope;
  /** A copy, unless the scope is whole. Changes belong in the state's own. */
  base: PathTree<BaseEntry>;
  remote: PathTree<RemoteEntry>;
}

/** The smallest view from which the changes at these paths can be judged. The path "" asks for the whole. */
export function viewAround(changed: ReadonlySet<string>, root: string, state: FolderState, isIgnored: IsIgnored): View {
  const look = (scope: Scope): View => ({
    ...scan(root, isIgnored, scope),
    scope,
    base: scope.isWhole ? state.base : partOf(state.base, scope),
    remote: state.nodes.treeOf(scope),
  });
  if (changed.has("") || changed.has(IGNORE_FILE)) return look(Scope.WHOLE);

  let view = look(new Scope(changed));
  // A folder that is new, gone or moved on either side can be judged only with all of its contents.
  for (let unsure = unsureWays(view); unsure.length > 0; unsure = unsureWays(view)) {
    view = look(new Scope([...view.scope.roots, ...unsure]));
  }

  const switches = knownSwitches(state);
  const switched = [...switches.overrides, ...switches.carried].map(({ path }) => path);
  if (switched.length === 0) return view;
  const followed = followAll(switches, look(new Scope(view.scope.roots, switched)));
  // Only the whole can tell where a path that is off has gone.
  return JSON.stringify(followed) === JSON.stringify(switches) ? view : look(Scope.WHOLE);
}

function unsureWays({ scope, base, local, remote }: View): string[] {
  return [...scope.ways].filter((path) => {
    const known = base.get(path);
    return !known?.isFolder || known.id !== remote.get(path)?.id || known.inode !== local.get(path)?.inode;
  });
}

function partOf(base: PathTree<BaseEntry>, scope: Scope): PathTree<BaseEntry> {
  const ways = [...scope.ways].flatMap((path) => {
    const entry = base.get(path);
    return entry ? [[path, entry] as const] : [];
  });
  return new PathTree([...ways, ...[...scope.roots].flatMap((path) => base.under(path))]);
}

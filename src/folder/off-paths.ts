// What this device's switches and the container's overrides keep out of sync.
import { compilePathOverrides } from "../core/files/overrides.ts";
import { cleanPath } from "../core/files/paths.ts";
import { NODES_COLLECTION, type SyncOverride } from "../core/model.ts";
import { isAtOrUnder } from "./plan/scope.ts";
import { followSwitches, type Switch } from "./plan/switches.ts";
import type { Trees } from "./plan/trees.ts";
import type { FolderState, Notes, Problem } from "./state.ts";

type Seen = Pick<Trees, "base" | "local" | "remote">;
export type Switches = Required<Pick<Notes, "overrides" | "carried">>;

/** The switches as they were at the last look, with one for each of the container's overrides that names a place. */
export function knownSwitches({ notes, nodes }: FolderState): Switches {
  const carried = (notes.settings?.overrides ?? []).flatMap((override): Switch[] => {
    const origin = JSON.stringify([override.path, override.id, override.enabled]);
    const known = (notes.carried ?? []).filter((each) => each.origin === origin);
    const isNodeOff = override.id != null && !override.enabled && namesNodes(override);
    const pathOfNode = isNodeOff ? nodes.pathOf(override.id as string) : undefined;
    const path = override.path == null ? pathOfNode : cleanPath(override.path);
    if (path === undefined || known.some((each) => each.path === path)) return known;
    return [...known, { path, enabled: override.enabled, origin }];
  });
  return { overrides: notes.overrides ?? [], carried };
}

export function followAll({ overrides, carried }: Switches, trees: Seen): Switches {
  return { overrides: followSwitches(overrides, trees), carried: followSwitches(carried, trees) };
}

/** A notice for each path that has gone off by following an entry. */
export function describeFollowing(before: Switches, after: Switches): Problem[] {
  const remedies = { overrides: "--on turns it on", carried: "It lasts as long as the container's override" };
  return (["overrides", "carried"] as const).flatMap((kind) =>
    after[kind]
      .filter(({ path, enabled }) => !enabled && !before[kind].some((each) => each.path === path))
      .map(({ path }) => ({
        path,
        message: `Sync is off here, since a path that is off moved here. ${remedies[kind]}.`,
      })),
  );
}

/** The paths at and under which sync is off. */
export function findOff({ settings, overrides = [], carried = [] }: Notes, trees: Seen): Set<string> {
  const off = new Set<string>(settings?.enabled === false ? [""] : []);
  const shared = settings?.overrides ?? [];
  if (shared.length + overrides.length === 0) return off;
  const onServer = compilePathOverrides([...shared, ...offLast(carried)]);
  const onDevice = compilePathOverrides(offLast(overrides));
  const byId = new Map(shared.filter(namesNodes).map(({ id, enabled }) => [id ?? undefined, enabled]));
  for (const tree of [trees.base, trees.remote, trees.local]) {
    for (const [path] of tree) {
      const id = trees.remote.get(path)?.id ?? trees.base.get(path)?.id ?? "";
      const isOn = byId.get(id) ?? onServer?.(path) ?? byId.get(undefined) ?? true;
      if (!isOn || onDevice?.(path) === false) off.add(path);
    }
  }
  // A source that waits is off in its turn, and something else may have been moved into that.
  for (let before = 0; off.size > before; ) {
    before = off.size;
    for (const path of sourcesOfMovesInto(off, trees)) off.add(path);
  }
  return off;
}

/** A move to where sync is off waits like any edit there. Its source must not be taken for deleted meanwhile. */
function sourcesOfMovesInto(off: ReadonlySet<string>, { base, local, remote }: Seen): string[] {
  const vacated = [...base].filter(([path]) => !(local.has(path) && remote.has(path)) && !isAtOrUnder(path, off));
  if (vacated.length === 0) return [];
  const inodes = new Set([...local].filter(([path]) => isAtOrUnder(path, off)).map(([, { inode }]) => inode));
  const ids = new Set([...remote].filter(([path]) => isAtOrUnder(path, off)).map(([, { id }]) => id));
  return vacated
    .filter(([path, { inode, id }]) => (!local.has(path) && inodes.has(inode)) || (!remote.has(path) && ids.has(id)))
    .map(([path]) => path);
}

function namesNodes({ collection, path }: SyncOverride): boolean {
  return path == null && (collection ?? NODES_COLLECTION) === NODES_COLLECTION;
}

/** Of two switches at one path, the later counts. */
function offLast(switches: readonly Switch[]): Switch[] {
  return switches.toSorted((a, b) => Number(b.enabled) - Number(a.enabled));
}

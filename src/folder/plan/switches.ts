// Where sync is turned off or on. A switch remembers which entries lie along its path, on disk and on the server, and
// goes where they go. In doubt a path stays off: that costs a wait, while the other mistake gives private files away.
import { isUnder, nameOf, parentOf } from "../../core/files/paths.ts";
import type { PathTree } from "./path-tree.ts";
import type { Trees } from "./trees.ts";

export interface Switch {
  path: string;
  enabled: boolean;
  /** The container's override that it stands for. This device's own switches have none. */
  origin?: string | undefined;
  disk?: Trail;
  server?: Trail;
}

interface Trail {
  /** For each name in the path, the inode or id of the entry that was last seen there. */
  marks: (string | null)[];
  /** Whether anything was at the whole path at the last look. */
  wasThere: boolean;
}

type Seen = Pick<Trees, "base" | "local" | "remote">;

/** The switches after a user has turned a path off or on. */
export function flip(switches: readonly Switch[], path: string, enabled: boolean): Switch[] {
  const replaced = switches.filter((each) => isUnder(each.path, path));
  // An entry that has moved on one side only is off at both of its paths, and comes on at both.
  const isLifted = (each: Switch) => enabled && replaced.some((other) => isSameEntry(each, other));
  const others = switches.filter((each) => !replaced.includes(each) && !isLifted(each));
  const isOffAbove = others.some((each) => !each.enabled && isUnder(path, each.path));
  return enabled && !isOffAbove ? others : [...others, { path, enabled }];
}

function isSameEntry(a: Switch, b: Switch): boolean {
  return (["disk", "server"] as const).some((side) => {
    const mark = a[side]?.marks.at(-1);
    return mark != null && mark === b[side]?.marks.at(-1);
  });
}

/** The switches at the places that their entries have now. One also stays where it is while anything is there. */
export function followSwitches(switches: readonly Switch[], trees: Seen): Switch[] {
  const { base, local, remote } = trees;
  const disk = new Side(local, base, ({ inode }: { inode: string }) => (inode.startsWith("0:") ? null : inode));
  const server = new Side(remote, base, ({ id }: { id: string }) => id);
  const staying: Switch[] = [];
  const arriving: Switch[] = [];
  for (const each of switches) {
    const { path, enabled, origin } = each;
    const places = [...disk.placesOf(each, each.disk), ...server.placesOf(each, each.server)];
    const hasLeft = places.length > 0 && !places.includes(path);
    if (!hasLeft || base.has(path) || local.has(path) || remote.has(path)) staying.push(each);
    for (const place of places) arriving.push({ path: place, enabled, origin });
  }
  const followed = new Map<string, Switch>();
  for (const each of [...staying, ...arriving]) {
    const key = JSON.stringify([each.path, each.enabled, each.origin]);
    if (followed.has(key)) continue;
    followed.set(key, {
      ...each,
      disk: disk.trailOf(each.path, each.disk),
      server: server.trailOf(each.path, each.server),
    });
  }
  return [...followed.values()];
}

/** The disk, where an entry is known by its inode, or the server, where it is known by its id. */
class Side<Marked extends object> {
  #pathsByMark: Map<string | null, string> | undefined;

  constructor(
    private readonly tree: Pick<PathTree<Marked>, typeof Symbol.iterator | "get" | "has">,
    private readonly base: Pick<PathTree<Marked>, "get" | "has">,
    private readonly markOf: (entry: Marked) => string | null,
  ) {}

  /** A mark is kept while its place is empty, since the entry may come back from outside the folder. */
  trailOf(path: string, earlier: Trail | undefined): Trail {
    const marks = stepsTo(path).map((step, at) => this.#markAt(step) ?? earlier?.marks[at] ?? null);
    return { marks, wasThere: this.tree.has(path) };
  }

  /** Where the deepest entry along the path that can still be found puts it. */
  placesOf({ path, enabled }: Switch, trail = this.#trailInBase(path)): string[] {
    const steps = stepsTo(path);
    // What is on goes only with the folders above it: its own new name may be that of something private here.
    if (enabled) steps.pop();
    const places: string[] = [];
    for (const [at, step] of [...steps.entries()].reverse()) {
      const found = this.#find(trail.marks[at] ?? null, step);
      if (found !== undefined) return [...places, found + path.slice(step.length)];
      if (step === path && trail.wasThere && !this.tree.has(path)) places.push(...this.#newNamesakes(path));
    }
    return places;
  }

  #trailInBase(path: string): Trail {
    const entries = stepsTo(path).map((step) => this.base.get(step));
    return { marks: entries.map((entry) => (entry ? this.markOf(entry) : null)), wasThere: this.base.has(path) };
  }

  #markAt(path: string): string | null {
    const entry = this.tree.get(path);
    return entry ? this.markOf(entry) : null;
  }

  #find(mark: string | null, likelyPath: string): string | undefined {
    if (mark === null) return undefined;
    if (this.#markAt(likelyPath) === mark) return likelyPath;
    this.#pathsByMark ??= new Map([...this.tree].map(([path, entry]) => [this.markOf(entry), path]));
    return this.#pathsByMark.get(mark);
  }

  /** A move between disks is a copy and a deletion, which keeps nothing but the name. */
  #newNamesakes(path: string): string[] {
    const paths = [...this.tree].map(([each]) => each);
    return paths.filter((each) => nameOf(each) === nameOf(path) && !this.base.has(each));
  }
}

/** `a`, `a/b` and `a/b/c` for `a/b/c`. */
function stepsTo(path: string): string[] {
  return path === "" ? [] : [...stepsTo(parentOf(path)), path];
}

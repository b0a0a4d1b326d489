import { lstatSync, readdirSync, type Stats } from "node:fs";
import { sep } from "node:path";
import { joinPath, MAX_DEPTH, parentOf } from "../../core/files/paths.ts";
import { PathTree } from "../plan/path-tree.ts";
import type { Scope } from "../plan/scope.ts";
import type { LocalEntry } from "../plan/trees.ts";
import { type Problem, STATE_DIRECTORY } from "../state.ts";
import { describeFailure, hasCode } from "./failures.ts";
import { type IsIgnored, LITTER } from "./ignore-rules.ts";

export interface Scan {
  local: PathTree<LocalEntry>;
  /** What could not be looked at. It must not be taken for deleted. */
  unreadable: Problem[];
  /** What is neither a file nor a folder. */
  skipped: Problem[];
  /** What is on disk under a name that cannot be synced. */
  unnamed: Problem[];
  /** The folders that hold something which sync leaves alone, and so cannot be removed. */
  occupied: Set<string>;
}

/** In microseconds, wrapped to a small integer: printing fractions would be most of the cost of a scan. */
function briefTime(ms: number): number {
  return Math.round(ms * 1000) % 1_000_000_007;
}

export function stampOf(stats: Stats): string {
  return stats.isDirectory()
    ? ""
    : `${stats.ino}:${stats.size}:${briefTime(stats.mtimeMs)}:${briefTime(stats.ctimeMs)}`;
}

export function entryOf(stats: Stats, spelling?: string): LocalEntry {
  const isFolder = stats.isDirectory();
  return {
    isFolder,
    spelling,
    // Inode numbers are used again at once, so the time of birth tells a new file from a moved one.
    inode: `${stats.ino}:${briefTime(stats.birthtimeMs)}`,
    stamp: stampOf(stats),
    size: isFolder ? 0 : stats.size,
    modifiedAt: stats.mtimeMs,
    mode: stats.mode,
  };
}

/** Lists a folder without following any symbolic link. Paths are in NFC. */
export function scan(root: string, isIgnored: IsIgnored, scope: Scope): Scan {
  const found: Scan = { local: new PathTree(), unreadable: [], skipped: [], unnamed: [], occupied: new Set() };

  function visit(directory: string, folder: string, depth: number): void {
    const spellings = new Map<string, string>();
    const isCovered = scope.covers(folder);
    for (const spelling of readdirSync(directory)) {
      const name = spelling.normalize("NFC");
      if (!isCovered && !scope.includes(joinPath(folder, name))) continue;
      if (spellings.has(name) && !isIgnored(joinPath(folder, name), false)) {
        const message = "Two entries have this name in different Unicode forms; only one is synced. Rename the other.";
        found.unnamed.push({ path: joinPath(folder, name), message });
        if (spelling !== name) continue;
      }
      if (name === STATE_DIRECTORY) found.occupied.add(folder);
      else spellings.set(name, spelling);
    }
    for (const [name, spelling] of spellings) {
      const path = joinPath(folder, name);
      const onDisk = directory + sep + spelling;
      try {
        const stats = lstatSync(onDisk);
        if (isIgnored(path, stats.isDirectory())) {
          if (!LITTER.has(name)) found.occupied.add(folder);
        } else if (!stats.isFile() && !stats.isDirectory()) {
          const what = stats.isSymbolicLink() ? "Symbolic links" : "Sockets, pipes and devices";
          found.skipped.push({ path, message: `${what} are not synced.` });
        } else if (depth > MAX_DEPTH) {
          found.unreadable.push({ path, message: `It is nested more than ${MAX_DEPTH} deep.` });
        } else {
          found.local.set(path, entryOf(stats, spelling === name ? undefined : spelling));
          if (stats.isDirectory()) visit(onDisk, path, depth + 1);
        }
      } catch (error) {
        if (isIgnored(path, false)) continue;
        if (name.includes("\ufffd")) found.unnamed.push({ path, message: "Its name is not valid UTF-8. Rename it." });
        else if (hasCode(error, "ENOENT")) found.local.remove(path);
        else found.unreadable.push({ path, message: describeFailure(error) });
      }
    }
  }

  visit(root, "", 1);
  for (const { path } of [...found.skipped, ...found.unnamed]) found.occupied.add(parentOf(path));
  return found;
}

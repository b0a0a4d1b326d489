// Every change to the folder. Each checks, with no await between, that the path is still as the scan saw it.
import * as fs from "node:fs";
import { open } from "node:fs/promises";
import { dirname, join, sep } from "node:path";
import { joinPath, nameOf, parentOf } from "../../core/files/paths.ts";
import { newId } from "../../core/ids.ts";
import type { PathTree } from "../plan/path-tree.ts";
import type { LocalEntry } from "../plan/trees.ts";
import { ChangedMeanwhile, hasCode, PathFailure } from "./failures.ts";
import { LITTER, TEMPORARY_PREFIX } from "./ignore-rules.ts";
import { entryOf, stampOf } from "./scan.ts";

export class Disk {
  readonly #changedDirectories = new Set<string>();

  /** `root` has no symbolic link in it. `local` is kept up to date with the changes made here. */
  constructor(
    private readonly root: string,
    private readonly local: PathTree<LocalEntry>,
  ) {}

  locate(path: string): string {
    if (path === "") return this.root;
    return this.locate(parentOf(path)) + sep + (this.local.get(path)?.spelling ?? nameOf(path));
  }

  /** Throws unless the path still has what the scan saw, or nothing if it saw nothing. Gives its place on disk. */
  check(path: string): string {
    const place = this.locate(path);
    const directory = dirname(place);
    // A folder on the way may have been swapped for a link that leads outside.
    if (fs.realpathSync.native(directory) !== directory) throw new ChangedMeanwhile();
    const stats = fs.lstatSync(place, { throwIfNoEntry: false });
    const expected = this.local.get(path);
    if ((stats && stampOf(stats)) === expected?.stamp) return place;
    const twin = expected ? undefined : this.#twinOf(path);
    if (twin === undefined) throw new ChangedMeanwhile();
    throw new PathFailure(`This disk cannot hold it beside ${JSON.stringify(twin)}, which differs only in case.`);
  }

  makeFolder(path: string): LocalEntry {
    const place = this.check(path);
    if (!this.local.has(path)) fs.mkdirSync(place);
    return this.#noteArrival(path, place);
  }

  move(from: string, to: string): void {
    const source = this.locate(from);
    const entry = this.local.get(from);
    const stats = fs.lstatSync(source);
    if (!entry || entryOf(stats).isFolder !== entry.isFolder) throw new ChangedMeanwhile();
    if (fs.realpathSync.native(source) !== source) throw new ChangedMeanwhile();
    // Where case does not count, the new name of `a` as `A` seems taken, by the entry itself.
    const isRecasing = parentOf(from) === parentOf(to) && foldCase(from) === foldCase(to);
    const isFree = isRecasing && !fs.readdirSync(dirname(source)).includes(nameOf(to));
    const target = isFree ? this.locate(to) : this.check(to);
    fs.renameSync(source, target);
    entry.spelling = undefined;
    this.local.move(from, to);
    this.#changedDirectories.add(dirname(source)).add(dirname(target));
  }

  /** Puts a finished download in place, in one step. */
  place(temporary: string, path: string): LocalEntry {
    const written = fs.lstatSync(temporary);
    try {
      fs.renameSync(temporary, this.check(path));
    } catch (error) {
      if (!hasCode(error, "EXDEV")) throw error;
      return this.#placeAcross(temporary, path, written);
    }
    const entry = this.#noteArrival(path, this.locate(path));
    // If someone wrote to it at once, no stamp may vouch for its content.
    if (entry.size !== written.size || entry.modifiedAt !== written.mtimeMs) entry.stamp = "unknown";
    return entry;
  }

  /** False for a folder that still has something in it. */
  remove(path: string): boolean {
    const place = this.check(path);
    if (this.local.get(path)?.isFolder) {
      const names = fs.readdirSync(place);
      if (!names.every((name) => LITTER.has(name))) return false;
      for (const name of names) fs.unlinkSync(join(place, name));
      fs.rmdirSync(place);
    } else fs.unlinkSync(place);
    this.local.remove(path);
    this.#changedDirectories.add(dirname(place));
    return true;
  }

  /** Makes the changes so far durable. Without it, a power cut could turn a download into a deletion. */
  async flush(): Promise<void> {
    const directories = process.platform === "win32" ? [] : [...this.#changedDirectories];
    this.#changedDirectories.clear();
    while (directories.length > 0) await Promise.all(directories.splice(0, 32).map(syncDirectory));
  }

  #placeAcross(temporary: string, path: string, written: fs.Stats): LocalEntry {
    const beside = join(dirname(this.locate(path)), TEMPORARY_PREFIX + newId());
    try {
      fs.copyFileSync(temporary, beside);
      fs.utimesSync(beside, written.atime, written.mtime);
      const file = fs.openSync(beside, "r");
      fs.fsyncSync(file);
      fs.closeSync(file);
      return this.place(beside, path);
    } finally {
      for (const leftover of [beside, temporary]) fs.rmSync(leftover, { force: true });
    }
  }

  #noteArrival(path: string, place: string): LocalEntry {
    const entry = entryOf(fs.lstatSync(place), this.local.get(path)?.spelling);
    this.local.set(path, entry);
    this.#changedDirectories.add(dirname(place));
    return entry;
  }

  #twinOf(path: string): string | undefined {
    const folder = parentOf(path);
    const twin = [...this.local.namesIn(folder)].find((name) => foldCase(name) === foldCase(nameOf(path)));
    return twin === undefined ? undefined : joinPath(folder, twin);
  }
}

export function foldCase(name: string): string {
  return name.toUpperCase().toLowerCase();
}

async function syncDirectory(path: string): Promise<void> {
  try {
    const directory = await open(path);
    await directory.sync().finally(() => directory.close());
  } catch (error) {
    // It has since been moved or deleted, or is on a file system that cannot sync directories.
    if (!hasCode(error, "ENOENT", "ENOTDIR", "EINVAL", "ENOTSUP")) throw error;
  }
}

import { parentOf } from "../../core/files/paths.ts";

/** A part of the folder: all at and under its roots, and the folders on the way to them, without their other contents. */
export class Scope {
  static readonly WHOLE = new Scope([""]);

  readonly roots: ReadonlySet<string>;
  readonly ways = new Set<string>();

  /** `stops` are taken in like the folders on the way, without their contents. */
  constructor(roots: Iterable<string>, stops: Iterable<string> = []) {
    this.roots = new Set(roots);
    for (const start of [...[...this.roots].map(parentOf), ...stops]) {
      for (let path = start; path !== "" && !this.ways.has(path); path = parentOf(path)) {
        if (!this.covers(path)) this.ways.add(path);
      }
    }
  }

  get isWhole(): boolean {
    return this.roots.has("");
  }

  /** True if the path is in the scope with all that is under it. */
  covers(path: string): boolean {
    return isAtOrUnder(path, this.roots);
  }

  includes(path: string): boolean {
    return this.covers(path) || this.ways.has(path);
  }
}

export function isAtOrUnder(path: string, folders: ReadonlySet<string>): boolean {
  if (folders.size === 0) return false;
  if (folders.has("")) return true;
  for (let above = path; above !== ""; above = parentOf(above)) if (folders.has(above)) return true;
  return false;
}

import { joinPath, nameOf, parentOf } from "../../core/files/paths.ts";

/** Entries by path. An entry object can be at one path only. */
export class PathTree<Entry extends object> {
  readonly #entries = new Map<string, Entry>();
  readonly #paths = new Map<Entry, string>();
  readonly #names = new Map<string, Set<string>>();

  constructor(
    entries: Iterable<readonly [string, Entry]> = [],
    private readonly onChange?: (path: string) => void,
  ) {
    for (const [path, entry] of entries) this.#put(path, entry);
  }

  get(path: string): Entry | undefined {
    return this.#entries.get(path);
  }

  has(path: string): boolean {
    return this.#entries.has(path);
  }

  pathOf(entry: Entry | undefined): string | undefined {
    return entry && this.#paths.get(entry);
  }

  namesIn(folder: string): Iterable<string> {
    return this.#names.get(folder) ?? [];
  }

  [Symbol.iterator](): IterableIterator<[string, Entry]> {
    return this.#entries.entries();
  }

  /** The entry at a path and all under it, each folder before its contents. */
  under(path: string, found: [string, Entry][] = []): [string, Entry][] {
    const entry = this.#entries.get(path);
    if (entry) found.push([path, entry]);
    for (const name of this.namesIn(path)) this.under(joinPath(path, name), found);
    return found;
  }

  set(path: string, entry: Entry): void {
    const replaced = this.#entries.get(path);
    if (replaced) this.#paths.delete(replaced);
    this.#put(path, entry);
    this.onChange?.(path);
  }

  /** With all that is under it. */
  remove(path: string): void {
    for (const [each, entry] of this.under(path)) {
      this.#entries.delete(each);
      this.#paths.delete(entry);
      this.#names.delete(each);
      this.onChange?.(each);
    }
    this.#names.get(parentOf(path))?.delete(nameOf(path));
  }

  move(from: string, to: string): void {
    const moved = this.under(from);
    this.remove(from);
    for (const [path, entry] of moved) this.set(to + path.slice(from.length), entry);
  }

  #put(path: string, entry: Entry): void {
    this.#entries.set(path, entry);
    this.#paths.set(entry, path);
    const folder = parentOf(path);
    const names = this.#names.get(folder) ?? new Set();
    this.#names.set(folder, names.add(nameOf(path)));
  }
}

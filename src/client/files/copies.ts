// Files' bytes on this device. A copy is its blocks, under `files/1/COPY/N`, and their list, whose key also names the
// content and the file: `files/1/COPY/list/HASH/ID`. So the keys alone say what is here.
import { type Block, decodeBlockList, encodeBlockList } from "../../core/files/content.ts";
import { hashBlock } from "../../core/files/hash.ts";
import { newId } from "../../core/ids.ts";
import type { Blobs } from "../storage/storage.ts";

const PREFIX = "files/1/";
/** A put that has no commit yet may be running in another tab. After this long it is taken for abandoned. */
const ABANDONED_MS = 24 * 3600_000;

export interface Copy {
  name: string;
  contentHash: string;
  /** The file that it was made for. */
  id: string;
}

export class Copies {
  readonly #known = new Map<string, Copy>();
  readonly #byContent = new Map<string, Set<Copy>>();
  readonly #byFile = new Map<string, Set<Copy>>();
  /** The copies that this tab has seen in use, which therefore are no put in progress. */
  readonly #settled = new Set<string>();
  readonly #pins = new Map<string, number>();

  constructor(private readonly blobs: Blobs) {}

  static nameForPut(): string {
    return `put-${Date.now()}-${newId()}`;
  }

  /** Always the same for one content, so that a download resumes. */
  static nameForDownload(contentHash: string): string {
    return `got-${contentHash}`;
  }

  /** Reads what is here, other tabs' copies too. Resolves to each copy's keys. */
  async load(): Promise<Map<string, string[]>> {
    const keysByCopy = new Map<string, string[]>();
    for (const key of await this.blobs.keys()) {
      if (!key.startsWith(PREFIX)) continue;
      const [name = "", part, contentHash = "", ...id] = key.slice(PREFIX.length).split("/");
      if (keysByCopy.has(name)) keysByCopy.get(name)?.push(key);
      else keysByCopy.set(name, [key]);
      if (part === "list") this.#note({ name, contentHash, id: id.join("/") });
    }
    return keysByCopy;
  }

  withContent(contentHash: string): Copy[] {
    return [...(this.#byContent.get(contentHash) ?? [])];
  }

  /** Of any version. */
  ofFile(id: string): Copy[] {
    return [...(this.#byFile.get(id) ?? [])];
  }

  /** Keeps a copy from being swept until the function that it gives is called. */
  pin(name: string): () => void {
    const change = (by: number) => {
      const count = (this.#pins.get(name) ?? 0) + by;
      if (count > 0) this.#pins.set(name, count);
      else this.#pins.delete(name);
    };
    this.#settled.add(name);
    change(1);
    return () => change(-1);
  }

  writeBlock(name: string, index: number, bytes: Uint8Array): Promise<void> {
    // A view would take all of its buffer into IndexedDB.
    return this.blobs.put(`${PREFIX}${name}/${index}`, new Uint8Array(bytes));
  }

  /** Undefined if it is missing or damaged. */
  async readBlock(name: string, index: number, hash: string): Promise<Uint8Array | undefined> {
    const bytes = await this.blobs.get(`${PREFIX}${name}/${index}`);
    return bytes && (await hashBlock(bytes)) === hash ? bytes : undefined;
  }

  async writeList(copy: Copy, blocks: readonly Block[]): Promise<void> {
    await this.blobs.put(listKey(copy), new TextEncoder().encode(encodeBlockList(blocks)));
    this.#note(copy);
  }

  async readList(copy: Copy): Promise<Block[] | undefined> {
    const bytes = await this.blobs.get(listKey(copy));
    return bytes && decodeBlockList(new TextDecoder().decode(bytes));
  }

  /** Deletes the copies that are not wanted. `wanted` is asked once the keys are read, so that its answer is fresh. */
  async sweep(wanted: () => (copy: Copy) => boolean): Promise<void> {
    const pinned = new Set(this.#pins.keys());
    const keysByCopy = await this.load();
    const isWanted = wanted();
    const unwanted = [...keysByCopy.keys()].filter((name) => {
      const copy = this.#known.get(name);
      if (pinned.has(name) || this.#pins.has(name) || (copy && isWanted(copy))) {
        this.#settled.add(name);
        return false;
      }
      const isRecentPut = name.startsWith("put-") && Date.now() - Number(name.split("-")[1]) < ABANDONED_MS;
      return this.#settled.has(name) || !isRecentPut;
    });
    for (const name of unwanted) this.#forget(name);
    for (const name of unwanted) for (const key of keysByCopy.get(name) ?? []) await this.blobs.delete(key);
  }

  #note(copy: Copy): void {
    if (this.#known.has(copy.name)) return;
    this.#known.set(copy.name, copy);
    this.#byContent.set(copy.contentHash, (this.#byContent.get(copy.contentHash) ?? new Set()).add(copy));
    this.#byFile.set(copy.id, (this.#byFile.get(copy.id) ?? new Set()).add(copy));
  }

  #forget(name: string): void {
    const copy = this.#known.get(name);
    this.#known.delete(name);
    this.#settled.delete(name);
    if (!copy) return;
    for (const [index, key] of [[this.#byContent, copy.contentHash] as const, [this.#byFile, copy.id] as const]) {
      index.get(key)?.delete(copy);
      if (index.get(key)?.size === 0) index.delete(key);
    }
  }
}

function listKey({ name, contentHash, id }: Copy): string {
  return `${PREFIX}${name}/list/${contentHash}/${id}`;
}

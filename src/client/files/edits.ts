// Edits by path, as commits on nodes. Each says which content or version it was made on, so that the server can keep
// both of two edits, and let an edit beat a deletion.
import { quote, TidemarkError } from "../../core/errors.ts";
import type { Content } from "../../core/files/content.ts";
import { ROOT_ID } from "../../core/files/node.ts";
import { isUnder } from "../../core/files/paths.ts";
import { newId } from "../../core/ids.ts";
import { NODES_COLLECTION as collection } from "../../core/model.ts";
import { createQueue, ignore } from "../../protocol/timing.ts";
import type { ContainerSeam, KeyedChange } from "../api/seam.ts";
import { type Node, ROOT, type Tree, type Upload } from "./tree.ts";

const DELETIONS_AT_ONCE = 1000;

export type Written = Content & { mediaType: string | null; modifiedAt: number };

export class Edits {
  readonly #turns = createQueue();
  readonly #lastPuts = new Map<string, Promise<Node>>();

  constructor(
    private readonly seam: ContainerSeam,
    private readonly tree: Tree,
  ) {}

  /** The id that a put at this path would write to. Throws if a file cannot be there. */
  idForPut(names: readonly string[]): string {
    const existing = this.#along(names)[names.length - 1];
    if (existing?.isFolder) throw new TidemarkError("CONFLICT", `${quote(names.join("/"))} is a folder.`);
    return existing?.id ?? newId();
  }

  /** Of two puts to one path, the later call wins, even if its bytes are stored sooner. */
  put(names: readonly string[], newFileId: string, storing: Promise<Written>, copy: string): Promise<Node> {
    const path = names.join("/");
    const put = Promise.allSettled([storing, this.#lastPuts.get(path)])
      .then(async () => this.#write(names, newFileId, await storing, copy))
      .finally(() => this.#lastPuts.get(path) === put && this.#lastPuts.delete(path));
    this.#lastPuts.set(path, put);
    return put;
  }

  #write(names: readonly string[], newFileId: string, written: Written, copy: string): Promise<Node> {
    return this.#inTurn((commit) => {
      this.idForPut(names);
      const current = this.tree.find(names);
      const folders = this.#makeFolders(names.slice(0, -1), commit);
      const place = { parent: folders.at(-1)?.id ?? ROOT_ID, name: names.at(-1) ?? "" };
      const set = { ...place, isFolder: false, ...written } as const;
      if (current?.isFolder === false) {
        const { id, contentHash } = current;
        const base = { ...place, contentHash };
        commit([{ op: "UPSERT", collection, id, _version: this.#versionOf(id), set, base }], { copy, folders });
        return { ...set, id };
      }
      // The file that was here when the put began may have been moved, or deleted, since.
      const id = (this.tree.get(newFileId) ?? this.seam.confirmed(collection, newFileId)) ? newId() : newFileId;
      commit([{ op: "CREATE", collection, id, set }], { copy, folders });
      return { ...set, id };
    });
  }

  createFolder(names: readonly string[]): Promise<Node> {
    return this.#inTurn((commit) => {
      if (this.tree.find(names)?.isFolder === false) {
        throw new TidemarkError("ALREADY_EXISTS", `${quote(names.join("/"))} is a file.`);
      }
      const folders = this.#makeFolders(names, commit);
      return { ...ROOT, parent: folders.at(-2)?.id ?? ROOT_ID, ...folders.at(-1) };
    });
  }

  move(from: readonly string[], to: readonly string[]): Promise<Node> {
    return this.#inTurn((commit) => {
      const [source, target] = [from.join("/"), to.join("/")];
      const node = this.#along(from)[from.length - 1];
      if (!node) throw new TidemarkError("NOT_FOUND", `There is nothing at ${quote(source)}.`);
      if (source === target) return node;
      if (isUnder(target, source))
        throw new TidemarkError("BAD_INPUT", `${quote(source)} cannot be moved into itself.`);
      if (this.#along(to)[to.length - 1]) throw new TidemarkError("ALREADY_EXISTS", `${quote(target)} exists.`);
      const set = { parent: this.#makeFolders(to.slice(0, -1), commit).at(-1)?.id ?? ROOT_ID, name: to.at(-1) ?? "" };
      commit([{ op: "UPDATE", collection, id: node.id, set }]);
      return { ...node, ...set };
    });
  }

  delete(names: readonly string[]): Promise<boolean> {
    return this.#inTurn((commit) => {
      const top = this.tree.find(requireBelowRoot(names));
      if (!top) return false;
      const nodes = [top, ...this.tree.under(top, "", true).map(([, node]) => node)].reverse();
      const changes = nodes.map((node): KeyedChange => {
        const deletion = { op: "DELETE", collection, id: node.id } as const;
        if (node.isFolder) return deletion;
        return { ...deletion, _version: this.#versionOf(node.id) ?? 0 };
      });
      while (changes.length > 0) commit(changes.splice(0, DELETIONS_AT_ONCE));
      return true;
    });
  }

  #versionOf(id: string): number | undefined {
    return this.seam.confirmed(collection, id)?._version;
  }

  /** The nodes along a path at which something is to be written. */
  #along(names: readonly string[]): Node[] {
    const nodes = this.tree.walk(requireBelowRoot(names));
    if (nodes.length === names.length || nodes.at(-1)?.isFolder !== false) return nodes;
    throw new TidemarkError(
      "CONFLICT",
      `${quote(names.slice(0, nodes.length).join("/"))} is a file, so nothing can be in it.`,
    );
  }

  /** In a commit of their own, which waits for no upload, so that no later file can reach the server before them. */
  #makeFolders(names: readonly string[], commit: Commit): Upload["folders"] {
    const existing = names.length > 0 ? this.#along(names) : [];
    const folders = names.map((name, depth) => ({ id: existing[depth]?.id ?? newId(), name }));
    const changes = folders.map(({ id, name }, depth): KeyedChange => {
      return { op: "CREATE", collection, id, set: { parent: folders[depth - 1]?.id ?? ROOT_ID, name, isFolder: true } };
    });
    if (existing.length < names.length) commit(changes.slice(existing.length));
    return folders;
  }

  /** Each edit is planned on a tree that shows those before it, while their writes to disk overlap. */
  async #inTurn<Result>(plan: (commit: Commit) => Result): Promise<Result> {
    const saves: Promise<void>[] = [];
    const result = await this.#turns(async () => {
      const planned = plan((changes, upload) => {
        const save = this.seam.commit(changes, upload);
        save.catch(ignore);
        saves.push(save);
      });
      // The tree hears of a commit in a microtask.
      await Promise.resolve();
      return planned;
    });
    await Promise.all(saves);
    return result;
  }
}

type Commit = (changes: KeyedChange[], upload?: Upload) => void;

function requireBelowRoot(names: readonly string[]): readonly string[] {
  if (names.length > 0) return names;
  throw new TidemarkError("BAD_INPUT", "The root folder cannot be written, moved or deleted. Give a path under it.");
}

import { type NodeData, ROOT_ID } from "../../core/files/node.ts";
import { joinPath, MAX_DEPTH } from "../../core/files/paths.ts";
import { NODES_COLLECTION } from "../../core/model.ts";
import { compareStrings } from "../../core/values/compare.ts";
import type { ContainerSeam, QueuedCommit } from "../api/seam.ts";

export type Node = NodeData & { id: string };

/** The `needs` of a commit that writes a file's bytes. It is stored with the outbox. */
export type Upload = {
  /** The copy on this device that has the bytes. */
  copy: string;
  /** The folders above the file, from the top. */
  folders: { id: string; name: string }[];
};

export const ROOT: Node = { id: ROOT_ID, parent: "", name: "", isFolder: true };

export function uploadOf({ needs }: QueuedCommit): Upload | undefined {
  return needs as Upload | undefined;
}

/** The nodes that the app sees, by place. */
export class Tree {
  readonly #byId = new Map<string, Node>();
  /** A name has two nodes only until the server has settled a queued edit. */
  readonly #byPlace = new Map<string, Map<string, Node[]>>();
  #isStale = true;
  #hasStrays = false;

  constructor(private readonly seam: ContainerSeam) {}

  /** `node` is undefined for a deletion. */
  update(id: string, node: Node | undefined): void {
    const before = this.#byId.get(id);
    this.#isStale ||= this.#hasStrays || (before?.isFolder === true && !node);
    if (this.#isStale) return;
    if (before) this.#remove(before);
    if (node) this.#add(node);
  }

  get(id: string): Node | undefined {
    this.#refresh();
    return this.#byId.get(id);
  }

  /** The nodes along a path, for as far as it exists. */
  walk(names: readonly string[]): Node[] {
    this.#refresh();
    const found: Node[] = [];
    for (const name of names) {
      const node = this.#child(found.at(-1)?.id ?? ROOT_ID, name);
      if (!node) break;
      found.push(node);
    }
    return found;
  }

  find(names: readonly string[]): Node | undefined {
    return names.length === 0 ? ROOT : this.walk(names)[names.length - 1];
  }

  /** With their paths, each folder before its contents. */
  under(folder: Node, path: string, recursive: boolean, found: [string, Node][] = []): [string, Node][] {
    this.#refresh();
    for (const name of [...(this.#byPlace.get(folder.id)?.keys() ?? [])].sort(compareStrings)) {
      const node = this.#child(folder.id, name) as Node;
      found.push([joinPath(path, name), node]);
      if (recursive && node.isFolder) this.under(node, joinPath(path, name), true, found);
    }
    return found;
  }

  /** The folders from `parent` upwards. A queued move may close a circle with another device's, so it is bounded. */
  above(parent: string): Node[] {
    const found: Node[] = [];
    for (let node = this.get(parent); node && found.length < MAX_DEPTH; node = this.get(node.parent)) found.push(node);
    return found;
  }

  pathOf({ parent, name }: Pick<Node, "parent" | "name">): string {
    return this.above(parent).reduce((path, folder) => `${folder.name}/${path}`, name);
  }

  #child(parent: string, name: string): Node | undefined {
    const nodes = this.#byPlace.get(parent)?.get(name);
    if (!nodes || nodes.length === 1) return nodes?.[0];
    return nodes.find(({ id }) => !this.seam.confirmed(NODES_COLLECTION, id)) ?? nodes[0];
  }

  #refresh(): void {
    if (!this.#isStale) return;
    this.#isStale = false;
    this.#hasStrays = false;
    this.#byId.clear();
    this.#byPlace.clear();
    for (const { id, data } of this.seam.visible(NODES_COLLECTION)) this.#add({ ...(data as NodeData), id });
    for (const commit of this.seam.kept()) {
      const file = this.#byId.get(commit.changes[0]?.id ?? "");
      const upload = uploadOf(commit);
      if (upload && file && file.parent !== ROOT_ID && !this.#byId.has(file.parent)) this.#rehome(file, upload);
    }
  }

  /** The folder of a file that is still to upload is gone. Shows the file where the server will put it. */
  #rehome(file: Node, { folders }: Upload): void {
    let parent = ROOT_ID;
    for (const { id, name } of folders) {
      const heir = this.#byId.get(id) ?? this.#child(parent, name);
      if (!heir?.isFolder) this.#add({ id, parent, name, isFolder: true });
      parent = heir?.isFolder ? heir.id : id;
    }
    this.#remove(file);
    this.#add({ ...file, parent });
    this.#hasStrays = true;
  }

  #add(node: Node): void {
    const names = this.#byPlace.get(node.parent) ?? new Map<string, Node[]>();
    this.#byPlace.set(node.parent, names.set(node.name, [...(names.get(node.name) ?? []), node]));
    this.#byId.set(node.id, node);
  }

  #remove(node: Node): void {
    const names = this.#byPlace.get(node.parent);
    const others = names?.get(node.name)?.filter((each) => each !== node) ?? [];
    if (others.length > 0) names?.set(node.name, others);
    else names?.delete(node.name);
    this.#byId.delete(node.id);
  }
}

import { ROOT_ID } from "../../core/files/node.ts";
import { joinPath, MAX_DEPTH } from "../../core/files/paths.ts";
import { PathTree } from "./path-tree.ts";
import type { Scope } from "./scope.ts";
import type { RemoteEntry } from "./trees.ts";

/** A container's live nodes, by id and by folder. One whose folder is not known, because its sync is off, has no path. */
export class RemoteNodes {
  readonly #byId = new Map<string, RemoteEntry>();
  readonly #byParent = new Map<string, Set<RemoteEntry>>();

  constructor(nodes: Iterable<RemoteEntry>) {
    for (const node of nodes) this.set(node);
  }

  get(id: string): RemoteEntry | undefined {
    return this.#byId.get(id);
  }

  ids(): string[] {
    return [...this.#byId.keys()];
  }

  set(node: RemoteEntry): void {
    this.delete(node.id);
    this.#byId.set(node.id, node);
    const siblings = this.#byParent.get(node.parent) ?? new Set();
    this.#byParent.set(node.parent, siblings.add(node));
  }

  delete(id: string): void {
    const node = this.#byId.get(id);
    if (!node) return;
    this.#byId.delete(id);
    const siblings = this.#byParent.get(node.parent);
    siblings?.delete(node);
    if (siblings?.size === 0) this.#byParent.delete(node.parent);
  }

  pathOf(id: string): string | undefined {
    const names: string[] = [];
    for (let current = id; current !== ROOT_ID; ) {
      const node = this.#byId.get(current);
      // Nodes that are out of date, because their sync is off, may form a cycle with newer ones.
      if (!node || names.length > MAX_DEPTH) return undefined;
      names.unshift(node.name);
      current = node.parent;
    }
    return names.join("/");
  }

  treeOf(scope: Scope): PathTree<RemoteEntry> {
    const tree = new PathTree<RemoteEntry>();
    const visit = (id: string, folder: string) => {
      for (const node of this.#byParent.get(id) ?? []) {
        const path = joinPath(folder, node.name);
        if (!scope.includes(path)) continue;
        // Two share a name only when one has since moved to where sync is off, and that one is the older.
        if ((tree.get(path)?.changedAt ?? -1) > node.changedAt) continue;
        if (tree.has(path)) tree.remove(path);
        tree.set(path, node);
        if (node.isFolder) visit(node.id, path);
      }
    };
    visit(ROOT_ID, "");
    return tree;
  }
}

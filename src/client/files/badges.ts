import { ROOT_ID } from "../../core/files/node.ts";
import { type Badge, NODES_COLLECTION as collection } from "../../core/model.ts";
import type { Container } from "../api/container.ts";
import type { ContainerSeam } from "../api/seam.ts";
import type { Node, Tree } from "./tree.ts";

/** Rolls the badges of nodes up their folders. */
export class Badges {
  /** How many downloads of each file are running. */
  readonly #downloading = new Map<string, number>();
  #folders: Map<string, Badge> | undefined;

  constructor(
    private readonly container: Container,
    private readonly seam: ContainerSeam,
    private readonly tree: Tree,
  ) {}

  of({ id, isFolder }: Node): Badge | undefined {
    const own = this.container.badge({ collection, id: id === ROOT_ID ? undefined : id });
    if (own === undefined || own === "SYNC_FAILED") return own;
    if (!isFolder) return this.#downloading.has(id) ? "SYNC_IN_PROGRESS" : own;
    this.#folders ??= this.#rollUp();
    return this.#folders.get(id) ?? (this.container.status.complete ? own : "SYNC_IN_PROGRESS");
  }

  invalidate(): void {
    this.#folders = undefined;
  }

  countDownload(id: string, change: 1 | -1): void {
    const count = (this.#downloading.get(id) ?? 0) + change;
    if (count > 0) this.#downloading.set(id, count);
    else this.#downloading.delete(id);
    this.invalidate();
  }

  #rollUp(): Map<string, Badge> {
    const folders = new Map<string, Badge>();
    const mark = (parent: unknown, badge: Badge | undefined) => {
      if (typeof parent !== "string" || !badge || badge === "SYNC_COMPLETE" || folders.get(parent) === badge) return;
      for (const { id } of [{ id: ROOT_ID }, ...this.tree.above(parent)]) {
        if (folders.get(id) !== "SYNC_FAILED") folders.set(id, badge);
      }
    };
    for (const id of this.#downloading.keys()) mark(this.tree.get(id)?.parent, "SYNC_IN_PROGRESS");
    for (const { id, set } of this.seam.kept().flatMap(({ changes }) => changes)) {
      // A deleted or refused file is not in the tree, but its folder still has work.
      const parents = [this.tree.get(id)?.parent, set?.parent, this.seam.confirmed(collection, id)?.data.parent];
      for (const parent of parents) mark(parent, this.container.badge({ collection, id }));
    }
    return folders;
  }
}

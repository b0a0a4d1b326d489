import { checkNode, type NodeData, ROOT_ID } from "../../../../core/files/node.ts";
import type { Draft } from "../../../engine/model.ts";
import { type NodePlace, nodesAt, nodesIn } from "../../../store/files/nodes.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { dataOf, isLive, nodeKey } from "./paths.ts";

export interface Placed {
  id: string;
  node: NodeData;
  /** Undefined if the node is new, or was deleted. */
  before: NodeData | undefined;
}

export interface Occupant {
  id: string;
  /** Null for a folder. */
  contentHash: string | null;
}

function placeKey({ parent, name }: NodePlace): string {
  return `${parent}\0${name}`;
}

function occupantOf(id: string, node: NodeData): Occupant {
  return { id, contentHash: node.isFolder ? null : node.contentHash };
}

/** The tree as it is with a draft's writes so far. Make a new one after applying more. */
export class DraftTree {
  /** The live nodes that the draft wrote. */
  readonly written: Placed[] = [];
  /** Those of them that are new or in a new place. */
  readonly placed: Placed[] = [];
  readonly deletedFolders: string[] = [];
  readonly #touched = new Set<string>();

  /** Throws BAD_INPUT for a malformed node. */
  constructor(readonly draft: Draft) {
    for (const write of draft.writes.values()) {
      const { id, data, _deleted } = write.after;
      const before = isLive(write.before) ? dataOf(write.before) : undefined;
      const entry = { id, node: checkNode(id, data), before };
      const moved = before?.parent !== entry.node.parent || before.name !== entry.node.name;
      if (_deleted || moved) this.#touched.add(id);
      if (_deleted) {
        if (before?.isFolder) this.deletedFolders.push(id);
        continue;
      }
      this.written.push(entry);
      if (moved) this.placed.push(entry);
    }
  }

  /** The records, live or not, of the placed nodes' folders and of all above those. */
  async ancestors(): Promise<Map<string, StoredRecord | undefined>> {
    const known = new Map<string, StoredRecord | undefined>();
    for (let wanted = this.placed.map(({ node }) => node.parent); wanted.length > 0; ) {
      const ids = [...new Set(wanted)].filter((id) => id !== ROOT_ID && !known.has(id));
      const records = ids.length > 0 ? await this.draft.get(ids.map(nodeKey)) : [];
      for (const [at, id] of ids.entries()) known.set(id, records[at]);
      wanted = records.flatMap((record) => (record ? dataOf(record).parent : []));
    }
    return known;
  }

  /** Each placed node whose name is taken, by a node that was there before or that was placed earlier. */
  async collisions(): Promise<{ placed: Placed; occupant: Occupant }[]> {
    const taken = await this.#staying(this.placed.map(({ node }) => node));
    return this.placed.flatMap((placed) => {
      const occupant = taken.get(placeKey(placed.node));
      if (!occupant) taken.set(placeKey(placed.node), occupantOf(placed.id, placed.node));
      return occupant ? { placed, occupant } : [];
    });
  }

  async occupant(place: NodePlace): Promise<Occupant | undefined> {
    const key = placeKey(place);
    const placed = this.placed.find(({ node }) => placeKey(node) === key);
    return (await this.#staying([place])).get(key) ?? (placed && occupantOf(placed.id, placed.node));
  }

  /** Those of the deleted folders that still have something in them. */
  async occupiedFolders(): Promise<Set<string>> {
    if (this.deletedFolders.length === 0) return new Set();
    const rows = await nodesIn(await this.draft.tx(), this.draft.container.id, this.deletedFolders);
    const parents = new Set(rows.filter(({ id }) => !this.#touched.has(id)).map(({ parent }) => parent));
    for (const { node } of this.placed) parents.add(node.parent);
    return new Set(this.deletedFolders.filter((id) => parents.has(id)));
  }

  /** True if the draft moves or deletes this node. */
  displaces(id: string): boolean {
    return this.#touched.has(id);
  }

  async #staying(places: readonly NodePlace[]): Promise<Map<string, Occupant>> {
    const rows = places.length > 0 ? await nodesAt(await this.draft.tx(), this.draft.container.id, places) : [];
    return new Map(rows.filter(({ id }) => !this.#touched.has(id)).map((row) => [placeKey(row), row]));
  }
}

import { setImmediate as breathe } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import type { Content } from "../../../../core/files/content.ts";
import { folderHash, type Hashed } from "../../../../core/files/node.ts";
import { pageOfNodes } from "../../../store/files/nodes.ts";
import type { ReadTransaction } from "../../../store/store.ts";

const PAGE_ROWS = 5000;

/**
 * Folders' hashes and sizes, worked out when asked for. They are not in the records, or each edit of a file would
 * change every folder above it. A folder is read again only when its stamp has changed.
 */
export class FolderTotals {
  readonly #known = new LRUCache<string, Promise<Content>>({ max: 50_000 });

  constructor(private readonly tx: ReadTransaction) {}

  of(container: string, id: string, stamp: string | null): Promise<Content> {
    const key = `${container}\0${id}\0${stamp}`;
    let totals = this.#known.get(key);
    if (!totals) {
      totals = this.#add(container, id);
      totals.catch(() => this.#known.delete(key));
      this.#known.set(key, totals);
    }
    return totals;
  }

  async #add(container: string, id: string): Promise<Content> {
    const entries: Hashed[] = [];
    let size = 0;
    for (let more = true; more; await breathe()) {
      const rows = await pageOfNodes(this.tx, container, id, entries.at(-1)?.name ?? "", PAGE_ROWS);
      for (const row of rows) {
        const { name, contentHash } = row;
        const content = contentHash === null ? await this.of(container, row.id, row.stamp) : { ...row, contentHash };
        entries.push({ name, isFolder: contentHash === null, contentHash: content.contentHash });
        size += content.size;
      }
      more = rows.length === PAGE_ROWS;
    }
    return { contentHash: folderHash(entries), size };
  }
}

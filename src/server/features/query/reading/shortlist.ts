import { formatBytes, limitExceeded } from "../../../../core/limits.ts";
import type { Order, SortKey } from "../../../../core/sort.ts";
import { renderedBytes } from "../../../store/record-json.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import type { Window } from "./scan.ts";

export interface Listed {
  id: string;
  key: SortKey;
  /** Its size in a page. */
  bytes: number;
  /** Roughly what listing it costs in memory. */
  weight: number;
  /** Kept only while memory is plentiful; the others are read again if they make the page. */
  record: StoredRecord | undefined;
}

/** The memory that the shortlists of one query share. */
export class Allowance {
  #used = 0;

  constructor(private readonly bytes: number) {}

  get roomy(): boolean {
    return this.#used < this.bytes / 16;
  }

  use(bytes: number): void {
    this.#used += bytes;
    if (this.#used <= this.bytes) return;
    const advice = "Ask for fewer records, or sort by shorter values.";
    throw limitExceeded("maxQueryBytes", `The query needs more than ${formatBytes(this.bytes)} of memory. ${advice}`);
  }
}

const ITEM_WEIGHT = 100;

/** Keeps the first `wanted` of the records offered, in memory that does not grow with their number. */
export class Shortlist implements Window {
  /** All that were offered, those before the cursor too. */
  offered = 0;
  #items: Listed[] = [];
  #cutoff: SortKey | undefined;

  constructor(
    private readonly order: Order,
    readonly wanted: number,
    readonly after: SortKey | undefined,
    private readonly allowance: Allowance,
  ) {}

  offer(record: StoredRecord): void {
    this.offered++;
    const key = this.order.keyOf(record);
    if (this.after && this.order.compareKeys(key, this.after) <= 0) return;
    if (this.#cutoff && this.order.compareKeys(key, this.#cutoff) > 0) return;
    const bytes = renderedBytes(record);
    const keep = this.allowance.roomy;
    const weight = keep ? bytes : ITEM_WEIGHT + JSON.stringify(key).length;
    this.allowance.use(weight);
    if (this.#items.push({ id: record.id, key, bytes, weight, record: keep ? record : undefined }) >= 2 * this.wanted) {
      this.sorted();
    }
  }

  last(): SortKey | undefined {
    return this.#items.length < this.wanted ? undefined : this.sorted().at(-1)?.key;
  }

  sorted(): readonly Listed[] {
    this.#items.sort((a, b) => this.order.compareKeys(a.key, b.key));
    for (const { weight } of this.#items.splice(this.wanted)) this.allowance.use(-weight);
    this.#cutoff = this.#items[this.wanted - 1]?.key;
    return this.#items;
  }
}

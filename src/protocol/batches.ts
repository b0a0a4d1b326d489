import type { TidemarkError } from "../core/errors.ts";
import { hasCode, isTooLargeForProxy, isUnanswered } from "./failures.ts";

export interface Batch<Item> {
  items: Item[];
  bytes: number;
}

/** Learns how much one request may carry to this server, through whatever is in between. Keep it between sends. */
export interface BatchLimit {
  /** The most items that the next batch will have. */
  readonly items: number;
  /** The first items that fit, and always at least one. `sizeOf` need only be in proportion to the bytes sent. */
  take<Item>(items: Iterable<Item>, sizeOf: (item: Item) => number): Batch<Item>;
  passed(): void;
  /** Makes the next batch smaller if the failure may be due to this one's size. */
  failed(batch: Batch<unknown>, error: unknown): void;
}

/** A lost connection says too little about size to go below this. */
const SMALL_BYTES = 16 * 1024;

export function createBatchLimit(most: { items: number; bytes: number }): BatchLimit {
  let { items: maxItems, bytes: maxBytes } = most;
  /** A proxy's limit stays, so batches do not grow back to what it refused. */
  let ceilingBytes = most.bytes;
  return {
    get items() {
      return maxItems;
    },
    take<Item>(items: Iterable<Item>, sizeOf: (item: Item) => number) {
      const batch: Batch<Item> = { items: [], bytes: 0 };
      for (const item of items) {
        const bytes = batch.bytes + sizeOf(item);
        if (bytes > maxBytes && batch.items.length > 0) break;
        batch.items.push(item);
        batch.bytes = bytes;
        if (batch.items.length >= maxItems) break;
      }
      return batch;
    },
    passed() {
      maxItems = Math.min(maxItems * 2, most.items);
      maxBytes = Math.min(maxBytes * 2, ceilingBytes);
    },
    failed({ items, bytes }, error) {
      const halfOfItems = Math.max(1, Math.floor(items.length / 2));
      if (isTooLargeForProxy(error)) {
        ceilingBytes = Math.min(ceilingBytes, bytes / 2);
        maxBytes = Math.min(maxBytes, ceilingBytes);
        maxItems = halfOfItems;
      } else if (isUnanswered(error)) {
        maxBytes = Math.min(maxBytes, Math.max(SMALL_BYTES, bytes / 2));
        // Many small items can keep the server busy for longer than the caller waits.
        if (error.details.reason === "TIMEOUT") maxItems = halfOfItems;
      } else if (isRefusedWhole(error)) maxItems = halfOfItems;
    },
  };
}

/** True if a request was turned away for its size or for something in it, so that a part of it may pass. */
export function isRefusedWhole(error: unknown): error is TidemarkError {
  return hasCode(error, "LIMIT_EXCEEDED", "BAD_INPUT");
}

export interface BatchSending<Item> {
  limit: BatchLimit;
  sizeOf(item: Item): number;
  send(items: Item[]): Promise<unknown>;
  /** Is given an item that is refused even alone. The rest go on, unless it throws. */
  refuse(item: Item, error: TidemarkError): unknown;
  /** The failures after which a smaller batch is tried at once. Any other is thrown. Default: a proxy's 413. */
  shouldSplit?(error: unknown): boolean;
}

/** Sends the items in order, in batches that shrink to what passes. */
export async function sendInBatches<Item>(items: readonly Item[], sending: BatchSending<Item>): Promise<void> {
  const { limit, sizeOf, shouldSplit = isTooLargeForProxy } = sending;
  // A refusal for one item's content teaches the limit nothing, and must halve the batch all the same.
  let mostItems = Infinity;
  for (let done = 0; done < items.length; ) {
    const batch = limit.take(items.slice(done, done + Math.min(limit.items, mostItems)), sizeOf);
    try {
      await sending.send(batch.items);
      limit.passed();
      mostItems *= 2;
    } catch (error) {
      limit.failed(batch, error);
      if (!shouldSplit(error)) throw error;
      mostItems = Math.ceil(batch.items.length / 2);
      if (batch.items.length > 1) continue;
      await sending.refuse(batch.items[0] as Item, error as TidemarkError);
    }
    done += batch.items.length;
  }
}

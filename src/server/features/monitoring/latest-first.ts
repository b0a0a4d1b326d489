import { TidemarkError } from "../../../core/errors.ts";
import type { Mark } from "../../store/monitoring/lists.ts";

export interface Page<Item> {
  items: Item[];
  cursor: string | null;
  hasMore: boolean;
}

export interface PageRequest {
  first: number;
  after: string | null | undefined;
}

function parseCursor(cursor: string): Mark {
  const [, time, id = ""] = /^1\.(\d{1,15})\.([^\0]+)$/.exec(Buffer.from(cursor, "base64url").toString()) ?? [];
  if (!time) throw new TidemarkError("BAD_INPUT", "`after` is not a cursor that a page of this list gave.");
  return [Number(time), id];
}

export async function readLatestFirst<Item>(
  { first, after }: PageRequest,
  read: (from: Mark, limit: number) => Promise<Item[]>,
  markOf: (item: Item) => Mark,
): Promise<Page<Item>> {
  const rows = await read(after == null ? [Number.MAX_SAFE_INTEGER, ""] : parseCursor(after), first + 1);
  const items = rows.slice(0, first);
  const last = items.at(-1);
  const cursor = last ? Buffer.from(`1.${markOf(last).join(".")}`).toString("base64url") : (after ?? null);
  return { items, cursor, hasMore: rows.length > first };
}

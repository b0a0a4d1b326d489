import { TidemarkError } from "../../../core/errors.ts";
import type { Limits } from "../../../core/limits.ts";
import { checkPageSize } from "../../engine/pull/pages.ts";
import type { Version } from "../../store/history/versions.ts";
import { renderedBytes } from "../../store/record-json.ts";
import type { StoredRecord } from "../../store/stored-record.ts";

export interface PageArguments {
  first?: number | null | undefined;
  after?: string | null | undefined;
}

export interface Page<Item> {
  items: Item[];
  cursor: string | null;
  hasMore: boolean;
}

/** Where a version stands among its record's, and among its container's. */
export interface Bookmark {
  mark: readonly [createdAt: number, version: number];
  position: number;
}

const CURSOR = /^h1\.(\d{1,16})\.(\d{1,10})\.(\d{1,16})$/;
const DEFAULT_PAGE_SIZE = 100;
const MAX_VERSION = 2 ** 31 - 1;

export const NEWEST: Bookmark = { mark: [Number.MAX_SAFE_INTEGER, 0], position: Number.MAX_SAFE_INTEGER };

const cursorAt = ({ _createdAt, _version, position }: StoredRecord): string =>
  `h1.${_createdAt}.${_version}.${position}`;

export function bookmarkOf(cursor: string | null | undefined): Bookmark {
  if (cursor == null) return NEWEST;
  const [, createdAt, version, position] = CURSOR.exec(cursor)?.map(Number) ?? [];
  if (createdAt === undefined || version === undefined || position === undefined || version > MAX_VERSION) {
    throw new TidemarkError("BAD_INPUT", '"after" is not a cursor from a page of history.');
  }
  return { mark: [createdAt, version], position };
}

/** Takes versions until the page is full by count or by bytes. */
export async function takePage<Item extends Version>(
  versions: AsyncIterable<Item>,
  { first, after }: PageArguments,
  limits: Limits,
): Promise<Page<Item>> {
  const size = first ?? DEFAULT_PAGE_SIZE;
  checkPageSize(size, "first", limits);
  const items: Item[] = [];
  let room = limits.maxPageBytes;
  let hasMore = false;
  for await (const version of versions) {
    room -= renderedBytes(version.record);
    hasMore = items.length === size || (room < 0 && items.length > 0);
    if (hasMore) break;
    items.push(version);
  }
  const last = items.at(-1);
  return { items, cursor: last ? cursorAt(last.record) : (after ?? null), hasMore };
}

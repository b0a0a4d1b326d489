// A query's cursor is the sort key of the last record given, so it stays good whatever is written or deleted.
import { createHash } from "node:crypto";
import { TidemarkError } from "../../../../core/errors.ts";
import type { Limits } from "../../../../core/limits.ts";
import type { Json, Sort } from "../../../../core/model.ts";
import type { SortKey } from "../../../../core/sort.ts";
import { checkValue } from "../../../../core/values.ts";
import { isStorable } from "./paths.ts";

const FORMAT = 1;

/** What a cursor is good for. */
export function cursorTag(collection: string, sort: readonly Sort[]): string {
  const terms = sort.map(({ field, direction }) => [field, direction === "DESC"]);
  return createHash("sha256")
    .update(JSON.stringify([collection, terms]))
    .digest("base64url")
    .slice(0, 8);
}

export function encodeCursor(tag: string, key: SortKey): string {
  const values = key.map((value) => (value === undefined ? [] : [value]));
  return Buffer.from(JSON.stringify([FORMAT, tag, ...values])).toString("base64url");
}

export function decodeCursor(cursor: string, tag: string, sort: readonly Sort[], limits: Limits): SortKey {
  const [format, given, ...values] = parse(cursor, limits);
  if (format === FORMAT && typeof given === "string" && given !== tag) {
    throw new TidemarkError("BAD_INPUT", 'The cursor in "after" comes from another collection or another sort.');
  }
  const key = values.map((value) => (Array.isArray(value) ? value[0] : undefined));
  if (format !== FORMAT || given !== tag || key.length !== sort.length + 1 || !isStorable(key.at(-1))) {
    throw new TidemarkError("BAD_INPUT", 'The cursor in "after" is malformed. Pass a page\'s cursor back unchanged.');
  }
  return key;
}

function parse(cursor: string, { maxRecordDepth }: Limits): Json[] {
  try {
    const parsed: unknown = JSON.parse(Buffer.from(cursor, "base64url").toString());
    checkValue(parsed, { maxRecordDepth: maxRecordDepth + 2 }, "The cursor");
    return Array.isArray(parsed) ? parsed : [];
  } catch {
    return [];
  }
}

import type { Opened } from "../../engine/containers/directory.ts";
import { encodeCursor } from "../../engine/pull/cursor.ts";
import { accessDigest } from "../../engine/pull/page-reader.ts";

/** The cursor of a copy that is complete as of `opened`, for a subscriber who wants only what comes after. */
export function cursorAtHead({ container, rights }: Opened, scopeDigest = ""): string {
  const { id, epoch, position, lastChangedAt } = container;
  return encodeCursor({
    container: id,
    epoch,
    head: position,
    headTime: lastChangedAt,
    position,
    since: position,
    scope: scopeDigest,
    access: accessDigest(rights),
  });
}

import { createHash } from "node:crypto";
import { TidemarkError } from "../../../core/errors.ts";
import type { Container } from "../../store/container.ts";
import { epochEnd, lastEpochEndBy } from "../../store/containers.ts";
import type { ReadTransaction } from "../../store/store.ts";

export interface Cursor {
  container: string;
  /** The container's epoch and position when the cursor was made: the history that the caller's copy comes from. */
  epoch: string;
  head: number;
  headTime: number;
  /** Records up to here have been sent. */
  position: number;
  /** Where the copy was last complete, or its base sync began. It holds no state older than this. */
  since: number;
  scope: string;
  access: string;
}

type ExpiryReason = "TOMBSTONES_PURGED" | "RESTORED" | "SCOPE_CHANGED" | "ACCESS_CHANGED";

const FORMAT = /^1\.(c_\w+)\.([\w-]+)\.(\d{1,15})\.(\d{1,15})\.(\d{1,15})\.(\d{1,15})\.([\w-]*)\.([\w-]*)$/;
const CHECK_LENGTH = 6;

export function shortDigest(text: string): string {
  return createHash("sha256").update(text).digest("base64url").slice(0, 12);
}

export function encodeCursor({ container, epoch, head, headTime, position, since, scope, access }: Cursor): string {
  const body = `1.${container}.${epoch}.${head}.${headTime}.${position}.${since}.${scope}.${access}`;
  return Buffer.from(body + checksum(body)).toString("base64url");
}

export function decodeCursor(text: string): Cursor {
  const bytes = Buffer.from(text.length > 400 ? "" : text, "base64url");
  const whole = bytes.toString("latin1");
  const body = whole.slice(0, -CHECK_LENGTH);
  const intact = whole.endsWith(checksum(body)) && bytes.toString("base64url") === text;
  const [, container = "", epoch = "", ...rest] = FORMAT.exec(body) ?? [];
  const [head = NaN, headTime = NaN, position = NaN, since = NaN] = rest.map(Number);
  const [scope = "", access = ""] = rest.slice(4);
  const cursor = { container, epoch, head, headTime, position, since, scope, access };
  if (intact && cursor.position <= cursor.head && cursor.since <= cursor.head) return cursor;
  throw new TidemarkError("BAD_INPUT", "The cursor is not one that a sync page gave. Pass it back unchanged.");
}

/** Against damage, not forgery: a forged cursor shows nothing that a base sync would not. */
function checksum(body: string): string {
  return shortDigest(body).slice(0, CHECK_LENGTH);
}

/** Throws CURSOR_EXPIRED unless the cursor can still lead to a complete copy. */
export async function requireCurrent(
  tx: ReadTransaction,
  cursor: Cursor,
  container: Container,
  view: Pick<Cursor, "scope" | "access">,
): Promise<void> {
  if (cursor.container !== container.id) {
    throw expired("RESTORED", "it comes from another container, or from one that was deleted and made again", {
      keptUntil: 0,
    });
  }
  if (cursor.head > ((await epochEnd(tx, container, cursor.epoch)) ?? 0)) {
    // Tells a device which of its records the backup cannot have.
    const keptUntil = await lastEpochEndBy(tx, container, cursor.headTime);
    throw expired("RESTORED", "the server was restored from an older backup", { keptUntil });
  }
  if (cursor.scope !== view.scope) throw expired("SCOPE_CHANGED", "it was made with another scope");
  if (cursor.access !== view.access) throw expired("ACCESS_CHANGED", "what you may read has changed");
  if (container.purgedThrough > Math.max(cursor.position, cursor.since)) {
    throw expired("TOMBSTONES_PURGED", "deletions that it has not seen are older than tombstoneTtlSeconds");
  }
}

function expired(reason: ExpiryReason, cause: string, details: object = {}): TidemarkError {
  return new TidemarkError("CURSOR_EXPIRED", `The cursor has expired: ${cause}. Run a base sync.`, {
    reason,
    ...details,
  });
}

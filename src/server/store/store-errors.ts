import { TidemarkError } from "../../core/errors.ts";

/** A reason not to start, in one line for the operator. */
export class StartupError extends Error {
  override readonly name = "StartupError";
}

/** A fault of the database, which ends the whole transaction, unlike the refusal of one commit. */
export class StoreFailure extends TidemarkError {}

/** The transaction was rolled back, or never began. */
export function storeUnavailable(reason: string, cause: unknown): TidemarkError {
  return new StoreFailure(
    "UNAVAILABLE",
    `${reason} Nothing was changed; try again.`,
    { retryAfterMs: 1000 },
    { cause },
  );
}

/** The database may or may not have committed, so UNAVAILABLE, which invites a second try, would be untrue. */
export function outcomeUnknown(cause: unknown): TidemarkError {
  const message = "The database failed while committing, so the write may or may not be stored. Read it back to see.";
  return new StoreFailure("INTERNAL", message, { outcome: "UNKNOWN" }, { cause });
}

export function errorCodeOf(error: unknown): string {
  return error instanceof Error && "code" in error ? String(error.code) : "";
}

export function isUniqueViolation(error: unknown): boolean {
  return ["23505", "SQLITE_CONSTRAINT_UNIQUE", "SQLITE_CONSTRAINT_PRIMARYKEY"].includes(errorCodeOf(error));
}

/** SQLite's and PostgreSQL's codes for a corrupt file, and for a table that is gone. */
export function isDamage(error: unknown): error is Error {
  return /^(SQLITE_(NOTADB|CORRUPT|ERROR)|XX00[12]|42P01|58P01)/.test(errorCodeOf(error));
}

/** A row broke a constraint, or a value does not suit its column. */
export function isBadRow(error: unknown): boolean {
  return /^(SQLITE_(CONSTRAINT|MISMATCH)|2[23])/.test(errorCodeOf(error));
}

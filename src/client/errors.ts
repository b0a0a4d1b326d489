import { TidemarkError } from "../core/errors.ts";
import { unavailable } from "../protocol/failures.ts";

export { badInput } from "../core/errors.ts";
export { hasCode, unavailable } from "../protocol/failures.ts";

export function outdated(): TidemarkError {
  return unavailable("OUTDATED", "A newer version of Tidemark uses this storage. Reload or update the app.");
}

export function otherAppVersion(stored: number): TidemarkError {
  const message = `This device's data needs version ${stored} or later of the app's definition. Reload or update the app.`;
  return unavailable("OUTDATED", message);
}

export function storageFailure(cause: unknown, full: boolean): TidemarkError {
  if (cause instanceof TidemarkError) return cause;
  if (!full) return unavailable("STORAGE", `The device's storage failed: ${cause}`, cause);
  const message = "The device's storage is full, so this was not saved. Earlier saves are safe.";
  return new TidemarkError("LIMIT_EXCEEDED", message, { limit: "storage" }, { cause });
}

export function erased(container: string): TidemarkError {
  const message =
    `The device's stored copy of "${container}" was erased, as a browser does when it is short of space. ` +
    "What is still in memory is stored again, with its unsent edits, and sync goes on.";
  return new TidemarkError("UNAVAILABLE", message, { reason: "ERASED", container });
}

export function damaged(): TidemarkError {
  return unavailable("STORAGE", "The device's storage is damaged, or was erased.");
}

export function closedError(): TidemarkError {
  return unavailable("CLOSED", "The client or the container is closed.");
}

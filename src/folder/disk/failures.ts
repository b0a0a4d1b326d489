import { getSystemErrorMap } from "node:util";

/** The disk is not as the scan saw it. The next round looks again. */
export class ChangedMeanwhile extends Error {}

/** A reason why one path cannot be synced. */
export class PathFailure extends Error {}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | undefined)?.code ?? "");
}

export function isDiskFull(error: unknown): boolean {
  return hasCode(error, "ENOSPC", "EDQUOT", "SQLITE_FULL", "SQLITE_IOERR_SHMSIZE");
}

export function isDiskFailure(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && "syscall" in error;
}

export function describeFailure(error: unknown): string {
  if (!isDiskFailure(error)) return error instanceof Error ? error.message : String(error);
  if (isDiskFull(error)) return `The disk is too full (${error.code}).`;
  if (hasCode(error, "ENAMETOOLONG", "EINVAL", "EILSEQ")) return `This disk cannot hold the name (${error.code}).`;
  return `Cannot ${error.syscall} it: ${getSystemErrorMap().get(error.errno ?? 0)?.[1] ?? "failed"} (${error.code}).`;
}

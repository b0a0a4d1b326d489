import { TidemarkError } from "./errors.ts";

const MiB = 1024 * 1024;

/** The limits that server and client both check. The server has a setting for each. */
export const DEFAULT_LIMITS = {
  maxRecordBytes: MiB,
  maxRecordDepth: 32,
  maxRequestBytes: 16 * MiB,
  maxPageBytes: 16 * MiB,
  maxCommitChanges: 10_000,
  maxPushCommits: 1_000,
  maxPageSize: 10_000,
  maxNameBytes: 512,
  maxFilterTerms: 256,
  maxFilterDepth: 16,
  maxFilterValues: 10_000,
};

export type Limits = Readonly<typeof DEFAULT_LIMITS>;

/** `limit` names the setting; `message` says what was too large, and what the limit is. */
export function limitExceeded(limit: string, message: string): TidemarkError {
  return new TidemarkError("LIMIT_EXCEEDED", `${message} (${limit})`, { limit });
}

export function formatBytes(bytes: number): string {
  if (bytes === 1) return "1 byte";
  const units = ["bytes", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(2))} ${units[power]}`;
}

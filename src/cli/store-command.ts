import type { Command } from "commander";
import { TidemarkError } from "../core/errors.ts";
import type { Contents } from "../server/features/backup/take.ts";
import { errorCodeOf } from "../server/store/store-errors.ts";
import { addSettingOptions } from "./setting-options.ts";

/** Adds the options that say where the database and the file blocks are. */
export function addStoreOptions(command: Command): Command {
  return addSettingOptions(command, ["data", "databaseUrl", "s3Url", "s3Region", "s3AccessKeyId", "s3SecretAccessKey"]);
}

export function counted(count: number, thing: string): string {
  return `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;
}

export function describeContents({ containers, records, packs }: Contents): string {
  return `${counted(containers, "container")}, ${counted(records, "record")} and ${counted(packs, "pack")} of file blocks`;
}

/** A database's own error is the operator's to act on, so it is shown in one line. */
export function explainStoreError(error: unknown): never {
  if (!/^(SQLITE_\w+|[0-9A-Z]{2}[0-9A-Z]\d\d)$/.test(errorCodeOf(error))) throw error;
  throw new TidemarkError("UNAVAILABLE", `The database failed: ${(error as Error).message} (${errorCodeOf(error)}).`);
}

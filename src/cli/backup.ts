import type { Command } from "commander";
import { formatBytes } from "../core/limits.ts";
import { takeBackup } from "../server/features/backup/take.ts";
import { settingsOf } from "./setting-options.ts";
import { addStoreOptions, describeContents, explainStoreError } from "./store-command.ts";

export function define(command: Command): void {
  addStoreOptions(command)
    .description("Copy one state of the store, file blocks included, to a file. Servers may keep running.")
    .argument("<file>", "The backup to write. An earlier backup of that name is replaced.")
    .option("--keep-damaged", "Make the backup even if some file blocks are damaged, and list them.")
    .action(async (file: string, { keepDamaged }: { keepDamaged?: boolean }) => {
      const backup = await takeBackup(settingsOf(command), file, { keepDamaged }).catch(explainStoreError);
      for (const problem of backup.problems) console.error(problem);
      console.log(`Backed up ${describeContents(backup)} to ${file} (${formatBytes(backup.bytes)}).`);
    });
}

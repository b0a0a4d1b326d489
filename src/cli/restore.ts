import type { Command } from "commander";
import { restoreBackup } from "../server/features/backup/restore.ts";
import { settingsOf } from "./setting-options.ts";
import { addStoreOptions, describeContents, explainStoreError } from "./store-command.ts";

export function define(command: Command): void {
  addStoreOptions(command)
    .description("Load a backup into SQLite or PostgreSQL, whichever it was taken from. Stop the servers first.")
    .argument("<file>", "The backup to load.")
    .option("--force", "Replace a store that already holds data.")
    .action(async (file: string, { force = false }: { force?: boolean }) => {
      const restored = await restoreBackup(settingsOf(command), file, { force }).catch(explainStoreError);
      console.log(`Restored ${describeContents(restored)}, as of ${new Date(restored.createdAt).toISOString()}.`);
      console.log("Keys and tokens are as they were then: revoke again any that were revoked since.");
    });
}

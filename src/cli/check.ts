import type { Command } from "commander";
import { TidemarkError } from "../core/errors.ts";
import { checkBackup, checkStore } from "../server/features/backup/check.ts";
import { settingsOf } from "./setting-options.ts";
import { addStoreOptions, counted, describeContents, explainStoreError } from "./store-command.ts";

export function define(command: Command): void {
  addStoreOptions(command)
    .description("Verify a store and its file blocks, or a backup. It changes nothing, and servers may keep running.")
    .argument("[backup]", "Verify this backup instead of the store.")
    .action(async (file: string | undefined) => {
      if (file !== undefined) {
        const { createdAt, rows, packs } = await checkBackup(file);
        console.log(
          `The backup is whole: ${counted(rows, "row")} and ${counted(packs, "pack")}, as of ${new Date(createdAt).toISOString()}.`,
        );
        return;
      }
      const { problems, contents } = await checkStore(settingsOf(command)).catch(explainStoreError);
      for (const problem of problems) console.log(problem);
      if (problems.length > 0 || !contents)
        throw new TidemarkError("INTERNAL", "The store is damaged. Restore a backup.");
      console.log(`The store is sound: ${describeContents(contents)}.`);
    });
}

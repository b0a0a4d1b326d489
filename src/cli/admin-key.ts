import { resolve } from "node:path";
import type { Command } from "commander";
import { TidemarkError } from "../core/errors.ts";
import { addSettingOptions, settingsOf } from "./setting-options.ts";

export function define(command: Command): void {
  addSettingOptions(command, ["data", "databaseUrl"]);
  command
    .description("Replace the admin key and print the new one. A running server takes it within a second.")
    .option("--json", "Print JSON.")
    .action(async ({ json }: { json?: boolean }) => {
      const settings = settingsOf(command);
      const [{ replaceAdminKey }, { openStore, storeExists }] = await Promise.all([
        import("../server/access/admin-key.ts"),
        import("../server/store/open.ts"),
      ]);
      // A mistyped directory would otherwise get a new database, and a key that opens nothing.
      if (!storeExists(settings)) {
        throw new TidemarkError(
          "NOT_FOUND",
          `There is no database in ${resolve(settings.data)}. Give the server's --data or --database-url.`,
        );
      }
      const store = await openStore(settings);
      const adminKey = await replaceAdminKey(store).finally(() => store.close());
      console.log(json ? JSON.stringify({ adminKey }) : adminKey);
      if (settings.adminKey) console.error("A server that is started with TIDEMARK_ADMIN_KEY uses that key instead.");
    });
}

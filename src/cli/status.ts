import type { Command } from "commander";
import { folderStatus } from "../folder/status.ts";
import { printable } from "../folder/terminal.ts";

export function define(command: Command): void {
  command
    .description("Show the badge of each file and folder, against the server as it was last seen. Needs no network.")
    .argument("<folder>", "A folder that has been synced")
    .option("--pending", "Leave out what is in sync")
    .option("--json", "Print a JSON array of { path, isFolder, badge, detail }")
    .action(async (folder: string, options: { pending?: boolean; json?: boolean }) => {
      const statuses = (await folderStatus(folder)).filter(
        ({ badge }) => !options.pending || badge !== "SYNC_COMPLETE",
      );
      const lines = statuses.map(({ path, isFolder, badge, detail }) => {
        const name = `${path || "."}${isFolder ? "/" : ""}`;
        return `${printable(`${(badge ?? "-").padEnd(16)}  ${name}${detail ? `  (${detail})` : ""}`)}\n`;
      });
      process.stdout.write(options.json ? `${JSON.stringify(statuses)}\n` : lines.join(""));
    });
}

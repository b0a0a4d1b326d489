#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command } from "commander";
import { TidemarkError } from "../core/errors.ts";
import { StartupError } from "../server/store/store-errors.ts";
import { COMMANDS } from "./commands.ts";

const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };

const program = new Command("tidemark").description("A self-hosted sync server with a GraphQL API.").version(version);
// Commander puts its suggestion on a second line.
program.configureOutput({ outputError: (text, write) => write(`${text.trim().replaceAll("\n", " ")}\n`) });

// A reader such as `head` may close the pipe early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  const [first, second] = process.argv.slice(2);
  const wanted = first === "help" ? second : first;
  for (const [name, summary, load] of COMMANDS) {
    const command = program.command(name).summary(summary).description(summary);
    if (name === wanted) (await load()).define(command);
  }
  await program.parseAsync();
} catch (error) {
  // A failed system call names its cause and its file; anything else is a bug, and its stack helps to report it.
  const explained =
    error instanceof TidemarkError || error instanceof StartupError || (error instanceof Error && "syscall" in error);
  console.error(explained ? `error: ${error.message}` : error);
  process.exitCode = 1;
}

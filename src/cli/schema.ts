import type { Command } from "commander";
import { printSchema } from "graphql";
import { declareApp } from "../core/definition/deploy/declare.ts";
import { describeApp } from "../server/features/typed-api/describe.ts";
import { createAppSchema } from "../server/graphql/typed/schema.ts";
import { inFile, loadDefinition, usualFile } from "./definition-file.ts";

export function define(command: Command): void {
  command
    .description("Print the schema of an app's typed GraphQL API, as SDL. It needs no server.")
    .argument("[file]", "The definition (default: tidemark.config.ts)")
    .action(async (given: string | undefined) => {
      const file = given ?? usualFile();
      // Webhooks are no part of the API, and their addresses may be in variables that only a deploy has.
      const { webhooks: _webhooks, ...definition } = await loadDefinition(file);
      const { declarations } = await declareApp(definition).catch((error: unknown) => {
        throw inFile(file, error);
      });
      console.log(printSchema(createAppSchema(describeApp(declarations))));
    });
}

// What users' programs were written against.
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { lexicographicSortSchema, printSchema } from "graphql";
import { build } from "vite";
import { fromRoot } from "../../../scripts/layout.mjs";
import { createSchema } from "../../../src/server/graphql/schema.ts";
import { writeCompressed } from "../fixture.ts";
import { currentSurface, typeErrorsIn } from "../surface.ts";

const schema = createSchema();

export async function recordSurface(target: string) {
  writeFileSync(join(target, "schema.graphql"), `${printSchema(lexicographicSortSchema(schema))}\n`);
  writeFileSync(join(target, "surface.txt"), `${(await currentSurface()).join("\n")}\n`);
}

/** A program that uses the public types, and the client as an app would have shipped it. */
export async function recordPrograms(target: string) {
  const program = fromRoot("test/upgrades/typed-program.mts");
  const errors = typeErrorsIn(program);
  if (errors.length > 0) throw new Error(`${program} does not compile:\n${errors.join("\n")}`);
  copyFileSync(program, join(target, "typed-program.mts"));

  const input = fromRoot("test/upgrades/shipped-client.ts");
  const { output } = (await build({
    configFile: false,
    logLevel: "error",
    build: { write: false, target: "es2023", rolldownOptions: { input, preserveEntrySignatures: "strict" } },
  })) as any;
  writeCompressed(join(target, "client.mjs"), output[0].code);
}

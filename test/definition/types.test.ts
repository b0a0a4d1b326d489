import { execFile } from "node:child_process";
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "vite";
import { expect, test } from "vitest";
import { fromRoot } from "../../scripts/layout.mjs";
import { tempDirectory } from "../support/process.ts";

const ENTRY = fromRoot("src/core/definition/index.ts");

async function compile(project: string, ...flags: string[]) {
  const tsc = [fromRoot("node_modules/typescript/bin/tsc"), "-p", project, "--pretty", "false", ...flags];
  const { stdout } = await promisify(execFile)(process.execPath, tsc).catch((failure) => failure);
  return { errors: stdout.split("\n").filter((line) => line.includes("error TS")), stdout };
}

test("types follow from a definition, and wrong uses do not compile", { timeout: 120_000 }, async () => {
  expect((await compile(fromRoot("test/definition/types"))).stdout).toBe("");
});

// Instantiations are the compiler's own measure of its work, and do not depend on the machine. This takes 657,000.
test("50 related collections with their mutators compile within a bound on the work", {
  timeout: 120_000,
}, async () => {
  const each = (write: (name: string, next: string) => string) =>
    Array.from({ length: 50 }, (_, n) => write(`c${n}`, `c${(n + 1) % 50}`)).join("\n");
  const source = `
    import { z } from "zod";
    import { type Calls, defineApp, type MutatorsOf } from ${JSON.stringify(ENTRY)};
    const app = defineApp({ version: 1, templates: { t: {
      collections: { ${each(
        (name, next) => `${name}: {
          schema: z.object({ ${name}: z.string(), nextId: z.string(), n: z.number(), at: z.date().optional(),
            tags: z.array(z.string()).default([]), state: z.enum(["a", "b"]), place: z.object({ x: z.number() }) }),
          mergeRules: { tags: "SET" }, indexes: [{ fields: ["n"] }],
          relations: { next: { kind: "BELONGS_TO", collection: "${next}", field: "nextId" } } },`,
      )} },
      mutators: { ${each(
        (name, next) => `async ${name}(tx, n: number) {
          const [found] = await tx.collection("${name}").find({ where: { n }, sort: { at: "asc" }, include: { next: true } });
          await tx.collection("${name}").increment("a", { n });
          return found?.next?.${next};
        },`,
      )} } } } });
    declare const mutate: Calls<MutatorsOf<typeof app, "t">>;
    export const result: Promise<string | undefined> = mutate.c49(1);`;
  const directory = tempDirectory();
  symlinkSync(fromRoot("node_modules"), join(directory, "node_modules"), "junction");
  writeFileSync(join(directory, "app.mts"), source);
  writeFileSync(
    join(directory, "tsconfig.json"),
    JSON.stringify({ extends: fromRoot("tsconfig.json"), include: ["app.mts"] }),
  );
  const { errors, stdout } = await compile(directory, "--extendedDiagnostics");
  expect(errors).toEqual([]);
  expect(Number(/Instantiations:\s+(\d+)/.exec(stdout)[1])).toBeLessThan(750_000);
});

test("the entry brings a front end no package and nothing that deploys need", async () => {
  const lib = { entry: ENTRY, formats: ["es" as const] };
  const [{ output }] = (await build({ configFile: false, logLevel: "silent", build: { write: false, lib } })) as any;
  expect(output[0].exports.sort()).toEqual(["defineApp", "defineServer"]);
  expect(output[0].moduleIds.filter((id) => /node_modules|deploy\//.test(id))).toEqual([]);
});

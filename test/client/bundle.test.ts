import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "vite";
import { expect, test } from "vitest";
import * as client from "../../src/client/index.ts";
import * as sqlite from "../../src/client/sqlite.ts";

test("the entry points export only what apps need", () => {
  expect(Object.keys(client).sort()).toEqual(["TidemarkError", "connect", "indexedDbStorage", "memoryStorage"]);
  expect(Object.keys(sqlite)).toEqual(["sqliteStorage"]);
});

test("the whole browser client is at most 40 kB gzipped, and needs no package but graphql-ws", async () => {
  const input = fileURLToPath(new URL("../../src/client/index.ts", import.meta.url));
  const { output } = (await build({
    configFile: false,
    logLevel: "error",
    build: { write: false, target: "es2023", rolldownOptions: { input, preserveEntrySignatures: "strict" } },
  })) as any;
  expect(output).toHaveLength(1);
  expect(output[0].moduleIds.filter((id) => !/\/src\/(client|protocol|core)\/|\/graphql-ws\//.test(id))).toEqual([]);
  expect(output[0].exports).toContain("connect");
  const bytes = gzipSync(output[0].code).length;
  console.log(`${bytes} bytes gzipped`);
  expect(bytes).toBeLessThanOrEqual(40_000);
});

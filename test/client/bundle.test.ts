import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "vite";
import { beforeAll, describe, expect, test } from "vitest";
import * as client from "../../src/client/index.ts";
import * as sqlite from "../../src/client/sqlite.ts";

test("the entry points export only what apps need", () => {
  expect(Object.keys(client).sort()).toEqual(["TidemarkError", "connect", "indexedDbStorage", "memoryStorage"]);
  expect(Object.keys(sqlite)).toEqual(["sqliteStorage"]);
});

const TARGET_BYTES = 40_000;
/** Just above the present size, so that the client does not grow unnoticed. */
const CEILING_BYTES = 49_500;

describe("what a page loads to open a container", () => {
  let chunks;
  let bytes: number;
  beforeAll(async () => {
    const input = fileURLToPath(new URL("../../src/client/index.ts", import.meta.url));
    const { output } = (await build({
      configFile: false,
      logLevel: "error",
      build: { write: false, target: "es2023", rolldownOptions: { input, preserveEntrySignatures: "strict" } },
    })) as any;
    const entry = output.find((chunk) => chunk.isEntry);
    chunks = [entry, ...output.filter((chunk) => entry.imports.includes(chunk.fileName))];
    const sizeOf = (some) => some.reduce((sum, { code }) => sum + gzipSync(code).length, 0);
    bytes = sizeOf(chunks);
    console.log(`${bytes} bytes gzipped, and ${sizeOf(output) - bytes} more on demand`);
  });

  test("needs no package but graphql-ws", () => {
    const modules = chunks.flatMap((chunk) => chunk.moduleIds).filter((id) => !id.startsWith("\0"));
    expect(modules.filter((id) => !/\/src\/(client|protocol|core)\/|\/graphql-ws\//.test(id))).toEqual([]);
    expect(chunks[0].exports).toContain("connect");
  });

  // A missed target, as docs/performance.md says. Once it is met, this fails until `.fails` is removed.
  test.fails("is at most 40 kB gzipped", () => expect(bytes).toBeLessThanOrEqual(TARGET_BYTES));

  test("has not grown", () => expect(bytes).toBeLessThanOrEqual(CEILING_BYTES));
});

import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { SOURCE_ALIASES } from "./scripts/layout.mjs";

// Vite would give our source the ES build of graphql, while Node gives the libraries its CommonJS build.
const ONE_GRAPHQL = { find: /^graphql$/, replacement: createRequire(import.meta.url).resolve("graphql") };

export default defineConfig({
  resolve: { alias: [...SOURCE_ALIASES, ONE_GRAPHQL] },
  test: {
    include: ["test/**/*.test.{ts,tsx}"],
    globalSetup: ["test/support/postgres.ts"],
    // Tests mostly wait, so even two cores have room for two files at once.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
});

import { defineConfig } from "vitest/config";
import { SOURCE_ALIASES } from "./scripts/layout.mjs";

export default defineConfig({
  resolve: { alias: SOURCE_ALIASES },
  test: {
    include: ["test/**/*.test.{ts,tsx}"],
    globalSetup: ["test/support/postgres.ts"],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
});

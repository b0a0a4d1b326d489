import { relative } from "node:path";
import { defineConfig } from "tsdown";
import { fromRoot, PUBLIC_ENTRIES } from "./scripts/layout.mjs";

const shared = {
  format: "esm",
  target: "es2023",
  fixedExtension: false,
  deps: { neverBundle: [/^node:/, /^#/], skipNodeModulesBundle: true },
  checks: { pluginTimings: false },
};

export default defineConfig([
  {
    ...shared,
    name: "code",
    // dist/ mirrors src/ file for file, so lazy imports stay lazy and paths from import.meta.url hold in both.
    entry: ["src/**/*.{ts,tsx,js}", "!src/console/**", "!src/**/*.d.ts", "!src/server/store/generated/**"],
    root: "src",
    unbundle: true,
    platform: "neutral",
    dts: false,
  },
  {
    ...shared,
    name: "declarations",
    entry: Object.fromEntries(
      PUBLIC_ENTRIES.map(({ source }) => [relative(fromRoot("src"), source).replace(/\.ts$/, ""), source]),
    ),
    outDir: "dist/types",
    dts: { emitDtsOnly: true },
  },
]);

// Where things are, for the build, the tests and the benchmarks.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));

export const fromRoot = (...parts) => join(ROOT, ...parts);

const ENTRIES = {
  tidemark: "src/server/index.ts",
  "tidemark/client": "src/client/index.ts",
  "tidemark/client/sqlite": "src/client/sqlite.ts",
  "tidemark/client/files": "src/client/files/index.ts",
  "tidemark/react": "src/react/index.ts",
  "tidemark/rxdb": "src/rxdb/index.ts",
};

/** Each public import, with the source file behind it. */
export const PUBLIC_ENTRIES = Object.entries(ENTRIES)
  .map(([specifier, source]) => ({ specifier, source: fromRoot(source) }))
  .filter(({ source }) => existsSync(source));

/** Vite aliases that let examples and test pages import the package by name, from source. */
export const SOURCE_ALIASES = PUBLIC_ENTRIES.map(({ specifier, source }) => ({
  find: new RegExp(`^${specifier}$`),
  replacement: source,
}));

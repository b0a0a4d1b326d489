// Where things are, for the build, the tests and the benchmarks.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));

export const fromRoot = (...parts) => join(ROOT, ...parts);

const { name, exports } = JSON.parse(readFileSync(fromRoot("package.json"), "utf8"));

/** Each public import, with the source file behind it. */
export const PUBLIC_ENTRIES = Object.entries(exports)
  .filter(([, targets]) => targets.types)
  .map(([path, targets]) => ({
    specifier: path.replace(".", name),
    source: fromRoot(targets.default.replace("./dist/", "src/").replace(/\.js$/, ".ts")),
  }));

/** Vite aliases that let examples and test pages import the package by name, from source. */
export const SOURCE_ALIASES = PUBLIC_ENTRIES.map(({ specifier, source }) => ({
  find: new RegExp(`^${specifier}$`),
  replacement: source,
}));

// Packs `tidemark-client`: the built client and its adapters, with only the dependencies that they import.
// Usage: node scripts/pack-client.mjs [DESTINATION]
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { join, posix, resolve } from "node:path";
import ts from "typescript";
import { fromRoot } from "./layout.mjs";
import { npm } from "./run.mjs";

const EXPORTS = {
  ".": "./client",
  // Also the whole package's paths, so that it can be installed under that name.
  "./client": "./client",
  "./client/sqlite": "./client/sqlite",
  "./client/files": "./client/files",
  "./auth": "./auth",
  "./sqlite": "./client/sqlite",
  "./files": "./client/files",
  "./graphql-cache": "./graphql-cache",
  "./react": "./react",
  "./rxdb": "./rxdb",
  "./schema": "./schema",
};
/** A browser app should not have to compile SQLite. */
const NATIVE_PEERS = { "better-sqlite3": "^12" };

const whole = JSON.parse(readFileSync(fromRoot("package.json"), "utf8"));
const exports = Object.fromEntries(Object.entries(EXPORTS).map(([path, from]) => [path, whole.exports[from]]));
const peerDependencies = { ...whole.peerDependencies, ...NATIVE_PEERS };

const files = new Set(Object.values(exports).flatMap((targets) => Object.values(targets).map(posix.normalize)));
// On Node 20 the client loads `ws` with require(), which hides it from bundlers and from the walk below.
const dependencies = { ws: whole.dependencies.ws };
for (const file of files) {
  for (const { fileName } of ts.preProcessFile(readFileSync(fromRoot(file), "utf8"), true, true).importedFiles) {
    if (fileName.startsWith(".")) {
      const target = posix.join(posix.dirname(file), fileName);
      files.add(file.endsWith(".d.ts") ? target.replace(/\.js$/, ".d.ts") : target);
    } else if (!isBuiltin(fileName)) {
      const [name] = /^(@[^/]+\/)?[^/]+/.exec(fileName);
      if (name in peerDependencies) continue;
      if (!(name in whole.dependencies)) throw new Error(`${file} imports ${name}, which is not a dependency.`);
      dependencies[name] = whole.dependencies[name];
    }
  }
}

const staging = mkdtempSync(join(tmpdir(), "tidemark-client-"));
for (const file of [...files, "LICENSE"]) cpSync(fromRoot(file), join(staging, file));
const manifest = {
  name: "tidemark-client",
  version: whole.version,
  description: "The offline-first client of the Tidemark sync server",
  license: whole.license,
  type: "module",
  sideEffects: false,
  exports,
  dependencies,
  peerDependencies,
  peerDependenciesMeta: Object.fromEntries(Object.keys(peerDependencies).map((name) => [name, { optional: true }])),
};
writeFileSync(join(staging, "package.json"), JSON.stringify(manifest, null, 2));
npm(["pack", "--loglevel=warn", "--pack-destination", resolve(process.argv[2] ?? ".")], { cwd: staging });
rmSync(staging, { recursive: true });

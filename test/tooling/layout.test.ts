// Holds the layout that docs/architecture.md describes.
import { expect, test } from "vitest";
import { fromRoot } from "../../scripts/layout.mjs";
import { findCycles, findImports, readImportGraph } from "./import-graph.ts";

/** From the top. A file may import from its own row and from those below it. */
const LAYERS = [
  ["cli/", "console/", "folder/", "transfer/"],
  ["bindings/"],
  ["client/"],
  ["protocol/"],
  ["server/index.ts", "server/server.ts", "server/options.ts", "server/services.ts"],
  ["server/gateway/"],
  ["server/graphql/"],
  ["server/features/"],
  ["server/engine/"],
  ["server/access/"],
  ["server/jobs.ts"],
  ["server/store/"],
  ["server/settings/", "server/logger.ts", "server/once.ts", "server/rendered.ts"],
  ["core/"],
];

const DATABASE_CODE =
  /^npm:(pg|better-sqlite3|@prisma\/.*|prisma)$|^server\/store\/(database\.ts|bulk\.ts|generated\/|prisma\/|postgres\/|sqlite\/)/;

const graph = readImportGraph(fromRoot("src"));
const layerOf = (file: string) => LAYERS.findIndex((starts) => starts.some((start) => file.startsWith(start)));
const pointsUp = (file: string, imported: string) => layerOf(imported) !== -1 && layerOf(imported) < layerOf(file);

test("every file has a place in the layout", () => {
  expect(graph.get("server/services.ts")).toContain("server/store/open.ts");
  expect([...graph.keys()].filter((file) => layerOf(file) === -1)).toEqual([]);
});

test("imports point down the layout", () => {
  expect(findImports(graph, pointsUp)).toEqual([]);
});

test("no import closes a cycle, through types either", () => {
  expect(findCycles(graph)).toEqual([]);
});

test("outside the server only the command line imports it, and never through its public entry", () => {
  const reachesIn = (file: string, imported: string) =>
    imported === "server/index.ts" || (imported.startsWith("server/") && !/^(server|cli)\//.test(file));
  expect(findImports(graph, reachesIn)).toEqual([]);
});

test("the console imports nothing that needs a disk", () => {
  expect(
    findImports(graph, (file, imported) => file.startsWith("console/") && /^(cli|folder)\//.test(imported)),
  ).toEqual([]);
});

test("core imports nothing of Node's", () => {
  expect(findImports(graph, (file, imported) => file.startsWith("core/") && imported.startsWith("npm:node:"))).toEqual(
    [],
  );
});

test("of the server and the command line, only the store imports Prisma, a driver or a database handle", () => {
  const isAboveStore = (file: string) => /^(server|cli)\//.test(file) && !file.startsWith("server/store/");
  expect(findImports(graph, (file, imported) => isAboveStore(file) && DATABASE_CODE.test(imported))).toEqual([]);
});

test("the checks find a cycle and an import that points up", () => {
  const tangled = new Map([
    ["client/a.ts", ["core/b.ts"]],
    ["core/b.ts", ["client/a.ts"]],
  ]);
  expect({ cycles: findCycles(tangled), upward: findImports(tangled, pointsUp) }).toEqual({
    cycles: ["client/a.ts -> core/b.ts -> client/a.ts"],
    upward: ["core/b.ts -> client/a.ts"],
  });
});

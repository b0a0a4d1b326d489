import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import ts from "typescript";

/** What each file imports, types and lazy imports included: paths under the root, or the names of packages. */
export type ImportGraph = Map<string, string[]>;

export function readImportGraph(root: string): ImportGraph {
  const files = readdirSync(root, { recursive: true, encoding: "utf8" })
    .map((file) => file.replaceAll("\\", "/"))
    .filter((file) => /\.tsx?$/.test(file) && !file.includes("/generated/"));
  return new Map(
    files.map((file) => {
      const { importedFiles } = ts.preProcessFile(readFileSync(join(root, file), "utf8"));
      const resolve = (name: string) => (name.startsWith(".") ? posix.join(posix.dirname(file), name) : `npm:${name}`);
      return [file, importedFiles.map(({ fileName }) => resolve(fileName))];
    }),
  );
}

/** One cycle for each import that closes one, as "a -> b -> a". */
export function findCycles(graph: ImportGraph): string[] {
  const cycles: string[] = [];
  const finished = new Set<string>();
  function visit(file: string, path: string[]): void {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(" -> "));
    else if (!finished.has(file)) {
      for (const imported of new Set(graph.get(file))) visit(imported, [...path, file]);
      finished.add(file);
    }
  }
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

export function findImports(graph: ImportGraph, matches: (file: string, imported: string) => boolean): string[] {
  return [...graph].flatMap(([file, imports]) =>
    imports.filter((imported) => matches(file, imported)).map((imported) => `${file} -> ${imported}`),
  );
}

import { existsSync } from "node:fs";
import { isAbsolute, join, relative, resolve, sep } from "node:path";
import { quote, TidemarkError } from "../core/errors.ts";
import { cleanPath } from "../core/files/paths.ts";

/**
 * A path that a user typed, as a path within the folder. It counts from the folder, but a shell completes paths from
 * the working directory, and one that is misread would sync what it should hold back. `root` is `folder`'s real path.
 */
export function pathInFolder(given: string, folder: string, root: string): string {
  const names = given.split(sep === "/" ? "/" : /[\\/]/);
  const fromShell = within(root, resolve(given)) ?? within(resolve(folder), resolve(given));
  const isExplicit = isAbsolute(given) || names[0] === "." || names[0] === "..";
  if (fromShell !== undefined && (isExplicit || (!existsSync(join(root, given)) && existsSync(given))))
    return fromShell;
  const fromFolder = within(root, join(root, given));
  if (fromFolder !== undefined) return fromFolder;
  throw new TidemarkError("BAD_INPUT", `The path ${quote(given)} is outside the folder ${root}.`);
}

function within(root: string, path: string): string | undefined {
  const inner = relative(root, path);
  const names = inner.split(sep);
  return isAbsolute(inner) || names[0] === ".." ? undefined : cleanPath(names.join("/"));
}

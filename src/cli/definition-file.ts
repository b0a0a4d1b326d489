// Loads an app's definition from the user's own file, which may be TypeScript.
import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type { AppDefinition } from "../core/definition/types/definition.ts";
import { TidemarkError } from "../core/errors.ts";

const USUAL_FILES = ["ts", "mts", "js", "mjs"].map((extension) => `tidemark.config.${extension}`);

export function usualFile(): string {
  const file = USUAL_FILES.find((name) => existsSync(name));
  if (file) return file;
  throw new TidemarkError(
    "BAD_INPUT",
    `There is no ${USUAL_FILES[0]} in ${process.cwd()}. Name the definition's file.`,
  );
}

export async function loadDefinition(file: string): Promise<AppDefinition> {
  const path = resolve(file);
  const refusal = (why: string, cause?: unknown) => new TidemarkError("BAD_INPUT", `${file}: ${why}`, {}, { cause });
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw refusal("there is no such file.");
  const { createJiti } = await import("jiti");
  let exported: { default?: unknown };
  try {
    // A cache would leave copies of server-only code in a shared temporary directory.
    exported = await createJiti(path, { fsCache: false, tsconfigPaths: true, interopDefault: false }).import(path);
  } catch (error) {
    throw refusal(`it did not load: ${describe(error, path)}`, error);
  }
  // CommonJS exports the definition itself.
  const definition = exported.default ?? ("templates" in exported ? exported : undefined);
  if (typeof definition !== "object" || definition === null) {
    throw refusal("it must have `export default defineApp({ … })`.");
  }
  return definition as AppDefinition;
}

/** One line, with the place in the file where the error or its stack gives one. */
function describe(error: unknown, path: string): string {
  if (!(error instanceof Error)) return String(error);
  const text = (error.message.split("\nRequire stack:")[0] as string).replace(/\s+/g, " ").trim();
  const line = text.includes(path) ? undefined : error.stack?.split(`${path}:`)[1]?.match(/^\d+/)?.[0];
  return line === undefined ? text : `${text} (line ${line})`;
}

/** Puts the file's name before a refusal that is about a place in it. */
export function inFile(file: string, error: unknown): unknown {
  if (!(error instanceof TidemarkError) || (error.details.place ?? error.details.appIndex) === undefined) return error;
  return new TidemarkError(error.code, `${file}: ${error.message.replace(/^apps\[\d+\]: /, "")}`, error.details);
}

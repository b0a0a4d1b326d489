import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import type { Hooks } from "../../../../core/hooks.ts";

const NAMES = ["beforeWrite", "resolveConflict", "afterCommit"] as const;

const invalid = (message: string, cause?: unknown): TidemarkError =>
  new TidemarkError("BAD_INPUT", message, {}, { cause });

/** Named exports, or one default export, which is also how CommonJS arrives. */
async function importHooks(file: string): Promise<Record<string, unknown>> {
  const path = resolve(file);
  if (!existsSync(path)) throw invalid(`There is no hooks file at ${path}.`);
  try {
    const { default: whole, ...named } = await import(pathToFileURL(path).href);
    return typeof whole === "object" && whole !== null && !NAMES.some((name) => name in named) ? whole : named;
  } catch (error) {
    const isTypeScript = (error as NodeJS.ErrnoException).code === "ERR_UNKNOWN_FILE_EXTENSION";
    const why = isTypeScript ? "this Node reads only JavaScript, so compile it first" : String(error).split("\n")[0];
    throw invalid(`The hooks file ${path} did not load: ${why}`, error);
  }
}

/** A misspelt hook is refused: left unnoticed, it would let through the writes that it was meant to stop. */
export async function loadHooks(given: string | Hooks): Promise<Hooks> {
  const hooks = typeof given === "string" ? await importHooks(given) : (given as Record<string, unknown>);
  const source = typeof given === "string" ? `The hooks file ${given}` : "The hooks option";
  const known = `The hooks are ${NAMES.join(", ")}.`;
  for (const [name, value] of Object.entries(hooks)) {
    const isHook = NAMES.some((each) => each === name);
    if (isHook && value !== undefined && typeof value !== "function") {
      throw invalid(`${source} has ${name}, but it is not a function.`);
    }
    if (!isHook && typeof value === "function" && /^(before|after|resolve|on)|conflict/i.test(name)) {
      throw invalid(`${source} has ${quote(name)}, which is not a hook. ${known}`);
    }
  }
  if (typeof given === "string" && !NAMES.some((name) => hooks[name]))
    throw invalid(`${source} exports no hook. ${known}`);
  return hooks as Hooks;
}

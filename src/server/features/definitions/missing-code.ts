// A deploy sends no code, so an app can declare more than a server is able to run.
import type { Declarations } from "../../../core/definition/declarations.ts";
import { placeOf } from "../../../core/definition/deploy/place.ts";
import { functionOf, mutatorOf } from "../../../core/definition/lookup.ts";
import type { AppDefinition } from "../../../core/definition/types/definition.ts";

/** The places in a definition whose code a server lacks, given the definition that it has loaded. */
export function missingCode(declarations: Declarations, loaded: AppDefinition | undefined): string[] {
  const code = loaded?.version === declarations.version ? loaded : undefined;
  const mutators = Object.entries(declarations.templates).flatMap(([template, { mutators }]) =>
    Object.keys(mutators)
      .filter((name) => !code || !mutatorOf(code, template, name))
      .map((name) => placeOf("templates", template, "mutators", name)),
  );
  const functions = Object.keys(declarations.functions)
    .filter((name) => !code || !functionOf(code, name)?.run)
    .map((name) => placeOf("functions", name));
  // Hooks are not declared, so only those of another version are known. Writes wait for their successors.
  const hasStaleHooks = !code && !!(loaded?.hooks?.beforeWrite ?? loaded?.hooks?.resolveConflict);
  return [...(hasStaleHooks ? ["hooks"] : []), ...mutators, ...functions];
}

/** Whether code that this server runs today would wait for a restart after the deploy. */
export function stopsCode(
  before: Declarations | undefined,
  after: Declarations,
  loaded: AppDefinition | undefined,
): boolean {
  if (!before || loaded?.version !== before.version) return false;
  return after.version !== before.version && missingCode(after, loaded).length > 0;
}

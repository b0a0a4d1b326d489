import { quote, TidemarkError } from "../errors.ts";
import type { ByName } from "./declarations.ts";
import { named } from "./lookup.ts";
import type { Checked, InlineCode, ServerCode } from "./types/authoring.ts";
import type { AnyCode, AppDefinition } from "./types/definition.ts";

/** Gives the definition back, with its exact type. Nothing is checked until a deploy, so a front end pays nothing. */
export function defineApp<const App, const Collections, MutatorArgs, FunctionArgs>(
  definition: App & InlineCode<Collections, MutatorArgs, FunctionArgs> & NoInfer<Checked<App>>,
): App {
  return definition;
}

interface AnyServerCode extends Pick<AppDefinition, "hooks"> {
  mutators?: ByName<ByName<AnyCode>>;
  functions?: ByName<AnyCode>;
}

/**
 * A copy of the definition with its server-only code, for a file that the front end never imports.
 * Both have the same declarations.
 */
export function defineServer<App extends AppDefinition>(app: App, code: NoInfer<ServerCode<App>>): App {
  const { mutators, functions, hooks, ...others } = code as AnyServerCode;
  for (const key of Object.keys(others)) {
    throw new TidemarkError("BAD_INPUT", `defineServer takes mutators, functions and hooks, not ${quote(key)}.`);
  }
  return {
    ...app,
    hooks: { ...app.hooks, ...hooks },
    functions: extend("function", app.functions, functions, (declared, run) => ({ ...declared, run })),
    templates: extend("template", app.templates, mutators, (template, versions) => ({
      ...template,
      mutators: extend("mutator", template.mutators, versions, (mutator, server) =>
        typeof mutator === "function" ? { run: mutator, server } : { ...mutator, server },
      ),
    })),
  };
}

function extend<Declared, Addition>(
  what: string,
  declared: ByName<Declared> | undefined,
  additions: ByName<Addition> | undefined,
  join: (declared: Declared, addition: Addition) => Declared,
): ByName<Declared> {
  const extended = { ...declared };
  for (const [name, addition] of Object.entries(additions ?? {})) {
    const known = named(declared, name);
    if (!known) {
      throw new TidemarkError(
        "BAD_INPUT",
        `defineServer has code for the ${what} ${quote(name)}, which the app lacks.`,
      );
    }
    extended[name] = join(known, addition);
  }
  return extended;
}

// The public entry `tidemark/schema`. A definition carries the device's code for it, so that a client with no
// definition has none of that in its bundle.
import * as definition from "../../core/definition/index.ts";
import { EXTENSION } from "../api/extension.ts";
import { appExtension } from "./extension.ts";

export type * from "../../core/definition/index.ts";

/** Not enumerable, so that a changed copy cannot pass for the definition that the code was made for. */
function withExtension<App>(app: App): App {
  const value = appExtension(app as definition.AppDefinition);
  return Object.defineProperty(app, EXTENSION, { value, configurable: true });
}

/** Gives the definition back, with its exact type. Nothing is checked until a deploy. */
export const defineApp: typeof definition.defineApp = (app) => withExtension(app);

/** A copy of the definition with its server-only code, for a file that the front end never imports. */
export const defineServer: typeof definition.defineServer = (app, code) =>
  withExtension(definition.defineServer(app, code));

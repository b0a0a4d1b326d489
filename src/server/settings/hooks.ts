import type { Hooks } from "../../core/hooks.ts";
import { milliseconds, optionalText, type Setting, seconds } from "./setting.ts";

const file = optionalText("A JavaScript module that exports beforeWrite, resolveConflict or afterCommit.", {
  argument: "file",
  expected: "the name of a file, or an object of hooks",
});

/** `createServer` may be given the hooks themselves. */
const hooks: Setting<string | Hooks | undefined> = {
  ...file,
  accepts: (value): value is string | Hooks => file.accepts(value) || (typeof value === "object" && value !== null),
};

export const hooksSettings = {
  hooks,
  hookTimeoutSeconds: seconds(5, "How long a hook may take to answer before its commit is refused."),
  hookBlockMs: milliseconds(1000, "How long a hook may compute without a pause before it is stopped."),
  mutatorTimeoutSeconds: seconds(5, "How long one run of a mutator may take before its call is rejected."),
  functionTimeoutSeconds: seconds(60, "How long a function may take before its call fails."),
  callBlockMs: milliseconds(1000, "How long a mutator or a function may compute without a pause before it is stopped."),
};

import type { AppDefinition } from "../../core/definition/types/definition.ts";
import { quote } from "../../core/errors.ts";
import { DEFAULT_LIMITS } from "../../core/limits.ts";
import { decodeValue } from "../../core/values.ts";
import { CallFunctionDocument } from "../../protocol/operations.generated.ts";
import type { Server } from "../../protocol/server.ts";
import { checked, wireArguments } from "./arguments.ts";

/** A function may be slow, so the server gets this much longer than usual to answer. */
const LONGEST_RUN_MS = 300_000;

export type Callables = Record<string, (args?: unknown) => Promise<unknown>>;

/** A call whose answer is lost is not sent again: the function may have run. */
export function functionsOf(app: AppDefinition, server: Server, signal: AbortSignal): Callables {
  const entries = Object.entries(app.functions ?? {}).map(([name, declared]) => {
    async function call(given?: unknown): Promise<unknown> {
      const what = `The arguments of ${quote(name)}`;
      const args = wireArguments(given, DEFAULT_LIMITS, what);
      await checked(declared.args, decodeValue(args), what);
      const answer = await server.request(CallFunctionDocument, { name, args }, { signal, holdMs: LONGEST_RUN_MS });
      return decodeValue(answer.callFunction);
    }
    return [name, call];
  });
  return Object.fromEntries(entries);
}

// Calls hooks within a run, and says what a writer is told when one throws.
import { TidemarkError } from "../../../../core/errors.ts";
import type { Logger } from "../../../logger.ts";
import { hiddenFailure } from "../code/failures.ts";
import type { CodeRun } from "../code/run.ts";

export interface HookCall {
  /** Opens a message, as in `The beforeWrite hook for "todos/1"`. */
  label: string;
  /** Goes into the `extensions` of a refusal. */
  details?: Record<string, unknown>;
  invoke(): unknown;
}

/** Work that yields each call to a hook, and is given its answer. It stays synchronous for as long as the hooks do. */
export type Steps<Result> = Generator<HookCall, Result, unknown>;

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null)?.then === "function";

/** Each hook has the run's time limits to itself. */
export async function callHooks<Result>(run: CodeRun, steps: Steps<Result>, logger: Logger): Promise<Result> {
  let step = steps.next();
  while (!step.done) {
    const call = step.value;
    let answer: unknown;
    run.begin(call.label, call.details);
    try {
      answer = run.invoke(call.invoke);
      if (isThenable(answer)) answer = await answer;
    } catch (thrown) {
      throw failureOf(call, thrown, logger);
    }
    // A hook that answers too late must not set off the next.
    if (run.interruption) throw run.interruption.error;
    step = steps.next(answer);
  }
  return step.value;
}

/** What a hook throws on purpose. Any other error may tell of the server's insides. */
function refusalText(thrown: unknown): string | undefined {
  if (typeof thrown === "string") return thrown;
  if (!(thrown instanceof Error)) return undefined;
  const isPlain = thrown.name === "Error" && !("code" in thrown);
  return isPlain || thrown.name === "TidemarkError" ? thrown.message : undefined;
}

function failureOf({ label, details }: HookCall, thrown: unknown, logger: Logger): TidemarkError {
  const text = refusalText(thrown);
  if (text === undefined) return hiddenFailure(logger, label, thrown, details);
  return new TidemarkError(
    "REFUSED",
    `${label} refused: ${text}`,
    { ...details, reason: "REFUSED" },
    { cause: thrown },
  );
}

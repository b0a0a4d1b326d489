import { TidemarkError } from "../../../../core/errors.ts";
import type { Budgets } from "../../../access/budgets/index.ts";
import type { Caller } from "../../../access/caller.ts";
import { RateLimiter } from "../../../access/rate-limiter.ts";
import type { Logger } from "../../../logger.ts";
import type { Settings } from "../../../settings/index.ts";
import type { LoopGuard } from "./loop-guard.ts";
import { CodeRun, type Outcome, type Request, type TimeLimits } from "./run.ts";

export type CodeKind = "hook" | "afterCommit" | "mutator" | "function";

/** What a run counts as in its caller's memory, which bounds how many may be waiting at once. */
const RUN_BYTES = 64 * 1024;
const MOST_OVERRUNS = 5;
const OVERRUN_PERIOD_MS = 30_000;

interface CodeRunnerDeps {
  settings: Settings;
  logger: Logger;
  budgets: Budgets;
  guard: LoopGuard | undefined;
}

/** Makes runs of apps' code, and charges each to its caller. */
export class CodeRunner {
  readonly #overruns = new RateLimiter(OVERRUN_PERIOD_MS);
  readonly #limits: Record<CodeKind, TimeLimits>;

  constructor(private readonly deps: CodeRunnerDeps) {
    const limitsOf = (timeoutSetting: `${"hook" | "mutator" | "function"}TimeoutSeconds`): TimeLimits => {
      const blockSetting = timeoutSetting === "hookTimeoutSeconds" ? "hookBlockMs" : "callBlockMs";
      const { [timeoutSetting]: timeoutSeconds, [blockSetting]: blockMs } = deps.settings;
      return { timeoutSeconds, timeoutSetting, blockMs, blockSetting };
    };
    this.#limits = {
      hook: limitsOf("hookTimeoutSeconds"),
      afterCommit: limitsOf("hookTimeoutSeconds"),
      mutator: limitsOf("mutatorTimeoutSeconds"),
      function: limitsOf("functionTimeoutSeconds"),
    };
  }

  /** RATE_LIMITED for a caller who has no room for another run. End the run, whatever happens. */
  open(kind: CodeKind, caller: Caller, label: string): CodeRun {
    const { logger, guard, budgets } = this.deps;
    const work = budgets.start(caller);
    const { user } = work.payer;
    // Its commit is on disk, so there is nothing left to refuse.
    if (kind === "afterCommit") return new CodeRun({ logger, guard, work, overran() {} }, this.#limits[kind], label);
    const retryAfterMs = this.#overruns.wait(user, MOST_OVERRUNS);
    if (retryAfterMs > 0) {
      const message = "The app's code has run out of time in too many of your calls. Wait, and try again.";
      throw new TidemarkError("RATE_LIMITED", message, { limit: "codeOverruns", retryAfterMs });
    }
    work.hold(RUN_BYTES);
    const overran = (): void => void this.#overruns.take(user, MOST_OVERRUNS);
    return new CodeRun({ logger, guard, work, overran }, this.#limits[kind], label);
  }
}

/**
 * Runs code that holds no lock to its end, doing its requests side by side. Resolves to what the code returned or
 * threw, and rejects if the run was cut short.
 */
export async function runFreely(run: CodeRun, code: () => unknown): Promise<Outcome> {
  let unanswered = 0;
  const serve = async (request: Request): Promise<void> => {
    let outcome: Outcome;
    try {
      await run.work.pace();
      outcome = { value: await request.perform() };
    } catch (error) {
      outcome = { error };
    }
    await run.answer(request, outcome);
    unanswered--;
    run.wake();
  };
  try {
    await run.start(code);
    run.enforceDeadline();
    for (;;) {
      if (run.interruption) throw run.interruption.error;
      unanswered += run.requests.length;
      for (const request of run.requests.splice(0)) void serve(request);
      if (run.returned && unanswered === 0) return run.outcome();
      await run.changed();
    }
  } finally {
    run.end();
  }
}

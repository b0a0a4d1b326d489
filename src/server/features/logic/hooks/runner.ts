// Calls an app's code so that a throw, a hang or an endless loop in it costs one commit and no more.
import { createContext, Script } from "node:vm";
import { TidemarkError } from "../../../../core/errors.ts";
import type { Logger } from "../../../logger.ts";
import type { Settings } from "../../../settings/index.ts";

export interface HookCall {
  /** Opens a message, as in `The beforeWrite hook for "todos/1"`. */
  label: string;
  /** Goes into the `extensions` of a refusal. */
  details?: Record<string, unknown>;
  invoke(): unknown;
}

/** Work that yields each call to a hook, and is given its answer. It stays synchronous for as long as the hooks do. */
export type Steps<Result> = Generator<HookCall, Result, unknown>;

type Pause<Result> = { result: Result } | { call: HookCall; pending: PromiseLike<unknown> } | { answer: unknown };

/** Starting the watchdog costs more than most hooks, so calls share one for this long. */
const SHARE_MS = 20;

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null)?.then === "function";

/** What a hook throws on purpose. Any other error may tell of the server's insides. */
function refusalText(thrown: unknown): string | undefined {
  if (typeof thrown === "string") return thrown;
  if (!(thrown instanceof Error)) return undefined;
  const isPlain = thrown.name === "Error" && !("code" in thrown);
  return isPlain || thrown.name === "TidemarkError" ? thrown.message : undefined;
}

export class HookRunner {
  readonly #script = new Script("work()");
  readonly #sandbox = createContext({ work: undefined as (() => unknown) | undefined });

  constructor(
    private readonly settings: Pick<Settings, "hookTimeoutSeconds" | "hookBlockMs">,
    private readonly logger: Logger,
  ) {}

  run<Result>(steps: Steps<Result>): Result | Promise<Result> {
    const pause = this.#advance(steps, undefined);
    return "result" in pause ? pause.result : this.#finish(steps, pause);
  }

  async #finish<Result>(steps: Steps<Result>, first: Pause<Result>): Promise<Result> {
    let pause = first;
    while (!("result" in pause)) {
      pause = this.#advance(steps, "answer" in pause ? pause.answer : await this.#await(pause.call, pause.pending));
    }
    return pause.result;
  }

  /** `vm`'s timeout is the one way to break into a loop that never yields. */
  #advance<Result>(steps: Steps<Result>, first: unknown): Pause<Result> {
    const { hookBlockMs } = this.settings;
    let pause: Pause<Result> = { answer: first };
    while ("answer" in pause) {
      let step: IteratorResult<HookCall, Result> = steps.next(pause.answer);
      if (step.done) return { result: step.value };
      let call = step.value;
      const until = performance.now() + SHARE_MS;
      this.#sandbox.work = (): Pause<Result> => {
        for (; !step.done; ) {
          call = step.value;
          const answer = this.#invoke(call);
          if (isThenable(answer)) return { call, pending: answer };
          if (performance.now() > until) return { answer };
          step = steps.next(answer);
        }
        return { result: step.value };
      };
      try {
        pause = this.#script.runInContext(this.#sandbox, { timeout: hookBlockMs + SHARE_MS, displayErrors: false });
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
        throw this.#timedOut(call, `ran for ${hookBlockMs} ms without a pause, and was stopped (hookBlockMs).`);
      } finally {
        this.#sandbox.work = undefined;
      }
    }
    return pause;
  }

  #invoke(call: HookCall): unknown {
    try {
      return call.invoke();
    } catch (thrown) {
      throw this.#failure(call, thrown);
    }
  }

  #await(call: HookCall, pending: PromiseLike<unknown>): Promise<unknown> {
    const { hookTimeoutSeconds } = this.settings;
    return new Promise((resolve, reject) => {
      const message = `did not answer within ${hookTimeoutSeconds} s (hookTimeoutSeconds).`;
      const timer = setTimeout(() => reject(this.#timedOut(call, message)), hookTimeoutSeconds * 1000);
      Promise.resolve(pending)
        .then(resolve, (thrown: unknown) => reject(this.#failure(call, thrown)))
        .finally(() => clearTimeout(timer));
    });
  }

  #failure({ label, details }: HookCall, thrown: unknown): TidemarkError {
    const text = refusalText(thrown);
    if (text !== undefined) {
      return new TidemarkError(
        "REFUSED",
        `${label} refused: ${text}`,
        { ...details, reason: "REFUSED" },
        { cause: thrown },
      );
    }
    this.logger.error({ err: thrown }, `${label} failed`);
    const kind = thrown instanceof Error ? thrown.name : "an error";
    return hookFailure(`${label} failed with ${kind}. The server's log has the details.`, details);
  }

  #timedOut({ label, details }: HookCall, how: string): TidemarkError {
    const message = `${label} ${how}`;
    this.logger.error(message);
    return new TidemarkError("REFUSED", message, { ...details, reason: "TIMEOUT" });
  }
}

export function hookFailure(message: string, details?: HookCall["details"]): TidemarkError {
  return new TidemarkError("REFUSED", message, { ...details, reason: "FAILED" });
}

// One run of an app's code. The code and the server take turns: the code asks for things, and the server does them
// while the code is at rest. So stopping the code never leaves the server's own work half done.
import { createContext, Script } from "node:vm";
import { TidemarkError } from "../../../../core/errors.ts";
import { limitExceeded } from "../../../../core/limits.ts";
import type { Work } from "../../../access/budgets/work.ts";
import type { Logger } from "../../../logger.ts";
import { onFreshTurn } from "./fresh-turn.ts";
import { type LoopGuard, type Suspect, underFrameOf } from "./loop-guard.ts";

/** How long code may take, with the names of the settings that say so. */
export interface TimeLimits {
  timeoutSeconds: number;
  timeoutSetting: string;
  blockMs: number;
  blockSetting: string;
}

export type Outcome<Value = unknown> = { value: Value } | { error: unknown };

/** Something that the code has asked the server to do. */
export interface Request {
  perform(): Promise<unknown>;
  settle(outcome: Outcome): void;
}

export interface RunDeps {
  logger: Logger;
  guard: LoopGuard | undefined;
  work: Work;
  /** Called if the code runs out of time. */
  overran(): void;
}

const MOST_WAITING_REQUESTS = 100_000;
/** Past this many, waits for the server count against the code, or one that reads for ever would never run out of time. */
const MOST_EXCUSED_WAITS = 10_000;
let lastId = 0;

/** A promise that knows whether anybody has awaited it. */
class Answer<Value> extends Promise<Value> {
  static override readonly [Symbol.species] = Promise;
  isAwaited = false;

  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  override then<Done = Value, Failed = never>(
    done?: ((value: Value) => Done | PromiseLike<Done>) | null,
    failed?: ((reason: unknown) => Failed | PromiseLike<Failed>) | null,
  ): Promise<Done | Failed> {
    this.isAwaited = true;
    return super.then(done, failed);
  }

  /** Keeps its rejection from ending the process, without counting as having been awaited. */
  silence(): void {
    super.then(undefined, () => {});
  }
}

export class CodeRun implements Suspect {
  readonly id = ++lastId;
  readonly work: Work;
  step = 0;
  /** In the order in which the code made them. Whoever serves the run takes them from here. */
  readonly requests: Request[] = [];
  /** What the code returned or threw. Its last requests may still be waiting. */
  returned: Outcome | undefined;
  /** Set if the run was cut short, whatever its code would have done. */
  interruption: { error: unknown } | undefined;

  #label: string;
  #details: object | undefined;
  #deadline = 0;
  #wasLate = false;
  #excusedWaits = 0;
  #isExcused = false;
  #timer: NodeJS.Timeout | undefined;
  #wake: (() => void) | undefined;
  readonly #failures: { answer: Answer<unknown>; error: unknown }[] = [];

  /** `label` opens a message, as in `The mutator "sell"`. */
  constructor(
    private readonly deps: RunDeps,
    private readonly limits: TimeLimits,
    label: string,
  ) {
    this.work = deps.work;
    this.#label = label;
    this.begin(label);
    deps.guard?.watch(this);
  }

  get blockMs(): number {
    return this.limits.blockMs;
  }

  /** For code that has returned. It also fails by a request that it never awaited, and so cannot have dealt with. */
  outcome(): Outcome {
    const returned = this.returned as Outcome;
    const overlooked = this.#failures.find(({ answer }) => !answer.isAwaited);
    return "value" in returned && overlooked ? { error: overlooked.error } : returned;
  }

  /** Gives the code its time anew, as for each of a commit's hooks. `details` go into a timeout's error. */
  begin(label: string, details?: object): void {
    this.#label = label;
    this.#details = details;
    this.#deadline = performance.now() + this.limits.timeoutSeconds * 1000;
    this.step++;
  }

  /** Resolves when the code has ended, or first has to wait. */
  start(code: () => unknown): Promise<void> {
    const end = (outcome: Outcome): void => {
      this.returned = outcome;
      this.wake();
    };
    return this.#turn(() => {
      underFrameOf(this.id, code).then(
        (value) => end({ value }),
        (error: unknown) => end({ error }),
      );
    });
  }

  /** Calls one of the app's own functions. With no guard, only `vm` can break into it, and only until it awaits. */
  invoke<Value>(code: () => Value): Value {
    if (this.deps.guard) return code();
    try {
      return withinTime(code, this.blockMs);
    } catch (error) {
      const { code: errorCode, stack = "" } = (error ?? {}) as NodeJS.ErrnoException;
      if (errorCode !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      this.stopped(stack);
      throw this.interruption?.error;
    }
  }

  /** For the code. Once the run has ended the promise never settles, which ends code that is still going. */
  request<Value>(perform: () => Promise<Value>): Promise<Value> {
    if (this.requests.length >= MOST_WAITING_REQUESTS) {
      throw limitExceeded("waitingRequests", `At most ${MOST_WAITING_REQUESTS} reads and writes may wait at once.`);
    }
    const answer: Answer<Value> = new Answer((resolve, reject) => {
      if (this.work.hasEnded) return this.#noteLateRequest();
      const settle = (outcome: Outcome): void => {
        if ("value" in outcome) resolve(outcome.value as Value);
        else {
          answer.silence();
          this.#failures.push({ answer, error: outcome.error });
          reject(outcome.error);
        }
      };
      this.requests.push({ perform, settle });
    });
    this.wake();
    return answer;
  }

  /** Gives the code a request's outcome. Resolves when it has ended, or has to wait again. */
  answer(request: Request, outcome: Outcome): Promise<void> {
    return this.#turn(() => request.settle(outcome));
  }

  /** Runs more of the app's code, such as a schema, on behalf of a request. It may not wait for anything. */
  async compute<Value>(code: () => Value | Promise<Value>): Promise<Value> {
    let outcome = undefined as Outcome<Value> | undefined;
    await this.#turn(async () => {
      try {
        outcome = { value: await code() };
      } catch (error) {
        outcome = { error };
      }
    });
    if (outcome && "value" in outcome) return outcome.value;
    if (outcome?.error instanceof TidemarkError) throw outcome.error;
    if (outcome) this.deps.logger.error({ err: outcome.error }, `${this.#label} used a schema that failed`);
    const what = outcome ? "failed. The server's log has the details" : "waits for something, which it may not";
    throw new TidemarkError("REFUSED", `${this.#label} used a schema that ${what}.`, { reason: "FAILED" });
  }

  /** Resolves when the code has asked for something or ended, or the run has been cut short. */
  changed(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  /** Ends the wait in `changed`. */
  wake(): void {
    if (this.#wake) onFreshTurn(this.#wake);
    this.#wake = undefined;
  }

  /** Stops the code's clock, but for its own turns, while the server works for it: load must get no call rejected. */
  async excuse<Value>(wait: () => Promise<Value>): Promise<Value> {
    if (++this.#excusedWaits > MOST_EXCUSED_WAITS) return wait();
    const since = performance.now();
    this.#isExcused = true;
    try {
      return await wait();
    } finally {
      this.#isExcused = false;
      this.#deadline += performance.now() - since;
      if (this.#timer && performance.now() > this.#deadline) this.enforceDeadline();
    }
  }

  /** Most runs end before they ever wait, so the timer is set only for one that does. */
  enforceDeadline(): void {
    if (this.work.hasEnded) return;
    clearTimeout(this.#timer);
    const left = this.#isExcused ? this.limits.timeoutSeconds * 1000 : this.#deadline - performance.now();
    if (left > 0) {
      this.#timer = setTimeout(() => this.enforceDeadline(), Math.min(left, 2 ** 31 - 1));
      return;
    }
    const { timeoutSeconds, timeoutSetting } = this.limits;
    this.#overrun(`did not answer within ${timeoutSeconds} s (${timeoutSetting}).`, undefined);
  }

  stopped(stack: string): void {
    const { blockMs, blockSetting } = this.limits;
    this.#overrun(`ran for ${blockMs} ms without a pause, and was stopped (${blockSetting}).`, stack);
  }

  interrupt(error: unknown): void {
    if (this.work.hasEnded) return;
    this.interruption = { error };
    this.end();
  }

  /** Gives back all that the run holds. */
  end(): void {
    clearTimeout(this.#timer);
    this.requests.length = 0;
    this.deps.guard?.forget(this);
    this.work.end();
    this.wake();
  }

  #overrun(how: string, stack: string | undefined): void {
    const message = `${this.#label} ${how}`;
    this.deps.logger.error({ stack }, message);
    this.deps.overran();
    this.interrupt(new TidemarkError("REFUSED", message, { ...this.#details, reason: "TIMEOUT" }));
  }

  #noteLateRequest(): void {
    if (!this.returned || this.interruption || this.#wasLate) return;
    this.#wasLate = true;
    const message = `${this.#label} read or wrote after it had returned, to no effect. Is an await missing?`;
    this.deps.logger.warn({ err: new Error(message) }, message);
  }

  #turn(action: () => void): Promise<void> {
    const { guard } = this.deps;
    // In a microtask, since a stop then ends there, and does not unwind Node's own frames.
    const act = (): void => {
      if (this.work.hasEnded) return;
      const since = performance.now();
      if (guard) guard.current = this;
      // A tick that a microtask asks for runs once all microtasks have.
      process.nextTick(() => {
        if (guard) guard.current = undefined;
        if (this.#isExcused) this.#deadline -= performance.now() - since;
      });
      action();
    };
    return new Promise((resolve) => {
      onFreshTurn(() => void Promise.resolve().then(act));
      onFreshTurn(resolve);
    });
  }
}

let timed: { script: Script; context: { code?: unknown } } | undefined;

function withinTime<Value>(code: () => Value, timeout: number): Value {
  timed ??= { script: new Script("code()"), context: createContext({}) };
  timed.context.code = code;
  try {
    return timed.script.runInContext(timed.context, { timeout, displayErrors: false });
  } finally {
    timed.context.code = undefined;
  }
}

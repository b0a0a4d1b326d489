// Stops an app's code that keeps the thread, before or after an `await`. The code is a closure of this process, so it
// cannot be moved to a worker. A worker watches this thread's heartbeat instead, and breaks in through V8's inspector,
// within the process: no port is opened. Code that behaves pays nothing.
import { executionAsyncId } from "node:async_hooks";
import { randomUUID } from "node:crypto";
import { isMainThread, Worker } from "node:worker_threads";
import type { Logger } from "../../../logger.ts";

/** One run of an app's code. */
export interface Suspect {
  readonly id: number;
  readonly blockMs: number;
  /** Rises whenever the run gets a new allowance of time. */
  readonly step: number;
  stopped(stack: string): void;
}

interface Sighting {
  /** The run, its step and the heartbeat. While these stay the same, the run has not let go of the thread. */
  key: string;
  at: number;
  cpu: NodeJS.CpuUsage;
}

const HEARTBEAT_MS = 50;
const FRAME_PREFIX = "tidemarkRun$";
const RUN_FRAME = /tidemarkRun\$(\d+)/;
/** Stopping inside one of Node's promise hooks would end the process. */
const UNSAFE_FRAME = /node:internal\/(async_hooks|promise_hooks)/;
/** For code that goes on after its run has ended. */
const LEFTOVER_BLOCK_MS = 1000;
/** On a busy machine, code may be slow only for want of a processor. It gets this many times as long. */
const STARVED_PATIENCE = 5;

/** V8 follows `await`s when it writes a stack, so this frame tells whose code is running, whatever woke it. */
export function underFrameOf(id: number, code: () => unknown): Promise<unknown> {
  const name = FRAME_PREFIX + id;
  const named = { [name]: async () => await code() };
  return (named[name] as () => Promise<unknown>)();
}

export class LoopGuard {
  /** The thread belongs to the process, so its servers share one guard. */
  static #shared: LoopGuard | undefined;

  /** Undefined where no guard can work: in a worker thread, or in a Node that lacks the inspector. */
  static async open(logger: Logger): Promise<LoopGuard | undefined> {
    if (!isMainThread || !process.features.inspector) return undefined;
    const { url } = await import("node:inspector");
    LoopGuard.#shared ??= new LoopGuard(logger, () => url() !== undefined);
    LoopGuard.#shared.#users++;
    return LoopGuard.#shared;
  }

  /** The run whose turn it is, which covers code that it starts and does not await. */
  current: Suspect | undefined;
  readonly #running = new Map<number, Suspect>();
  readonly #heartbeat = new Int32Array(new SharedArrayBuffer(4));
  readonly #name = `tidemark.loopGuard.${randomUUID()}`;
  readonly #timer: NodeJS.Timeout;
  readonly #worker: Worker;
  #sighting: Sighting | undefined;
  #users = 0;

  private constructor(
    private readonly logger: Logger,
    private readonly isBeingDebugged: () => boolean,
  ) {
    Reflect.set(globalThis, Symbol.for(this.#name), this);
    this.#timer = setInterval(() => Atomics.add(this.#heartbeat, 0, 1), HEARTBEAT_MS).unref();
    const guard = `globalThis[Symbol.for("${this.#name}")]`;
    this.#worker = new Worker(new URL("./loop-guard-worker.js", import.meta.url), {
      workerData: { heartbeat: this.#heartbeat, periodMs: 2 * HEARTBEAT_MS, guard },
      execArgv: [],
      env: {},
      resourceLimits: { maxYoungGenerationSizeMb: 3 },
    });
    this.#worker.on("error", (err) => logger.error({ err }, "The guard against endless loops in an app's code failed"));
    this.#worker.unref();
  }

  watch(suspect: Suspect): void {
    this.#running.set(suspect.id, suspect);
  }

  forget(suspect: Suspect): void {
    this.#running.delete(suspect.id);
  }

  /** For the worker, when the heartbeat is late. */
  isOverdue(): boolean {
    return this.#overdue(stackNow()) !== undefined;
  }

  /** For the worker, while the thread is paused. */
  decide(): "stop" | "again" | "leave" {
    const stack = stackNow();
    if (UNSAFE_FRAME.test(stack)) return "again";
    const suspect = this.#overdue(stack);
    if (!suspect) return "leave";
    this.current = this.#sighting = undefined;
    leaveAsyncScopes();
    // Ticks outlive the stop, and come before any timer that would give a vaguer cause.
    process.nextTick(() => suspect.stopped(stack));
    return "stop";
  }

  async close(): Promise<void> {
    if (--this.#users > 0) return;
    LoopGuard.#shared = undefined;
    await this.#worker.terminate();
    clearInterval(this.#timer);
    Reflect.deleteProperty(globalThis, Symbol.for(this.#name));
  }

  #overdue(stack: string): Suspect | undefined {
    const suspect = this.#ownerOf(stack);
    // A breakpoint looks just like a loop.
    if (!suspect || this.isBeingDebugged()) return undefined;
    const key = `${suspect.id} ${suspect.step} ${Atomics.load(this.#heartbeat, 0)}`;
    if (this.#sighting?.key !== key) this.#sighting = { key, at: performance.now(), cpu: process.cpuUsage() };
    const elapsed = performance.now() - this.#sighting.at;
    const { user, system } = process.cpuUsage(this.#sighting.cpu);
    const hadProcessor = (user + system) / 1000 >= suspect.blockMs / 2;
    return elapsed >= suspect.blockMs * (hadProcessor ? 1 : STARVED_PATIENCE) ? suspect : undefined;
  }

  #ownerOf(stack: string): Suspect | undefined {
    const frame = RUN_FRAME.exec(stack);
    if (!frame) return this.current;
    const id = Number(frame[1]);
    const stopped = (at: string): void => {
      this.logger.error({ stack: at }, "An app's code went on without a pause after its call ended, and was stopped");
    };
    return this.#running.get(id) ?? { id, blockMs: LEFTOVER_BLOCK_MS, step: 0, stopped };
  }
}

/** The interrupted code's frames. Those down to the inspector's own expression are left out. */
function stackNow(): string {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = Number.POSITIVE_INFINITY;
  const lines = (new Error().stack ?? "").split("\n");
  Error.stackTraceLimit = stackTraceLimit;
  return lines.slice(lines.findIndex((line) => /^\s*at (\S+ \()?<anonymous>:1:/.test(line)) + 1).join("\n");
}

/**
 * Under `AsyncLocalStorage`, Node aborts if a callback is entered and never left. It forgets such callbacks only when
 * it handles an uncaught exception, so it is given one that nobody else hears.
 */
function leaveAsyncScopes(): void {
  if (executionAsyncId() === 0 || process.hasUncaughtExceptionCaptureCallback()) return;
  process.setUncaughtExceptionCaptureCallback(() => {});
  try {
    (process as { _fatalException?(error: Error): void })._fatalException?.(new Error("An app's code was stopped."));
  } finally {
    process.setUncaughtExceptionCaptureCallback(null);
  }
}

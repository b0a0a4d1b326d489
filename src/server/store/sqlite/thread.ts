import { Worker } from "node:worker_threads";
import { outcomeUnknown, storeUnavailable } from "../store-errors.ts";
import { translate } from "./connection.ts";
import type { Failure, Reply, Request, Result, WorkerOptions } from "./messages.ts";

export const COMMIT = "COMMIT";

interface Waiting {
  readonly commits: boolean;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** A worker that holds SQLite connections. */
export class SqliteThread {
  readonly #worker: Worker;
  readonly #waiting: Waiting[] = [];
  #lastReply: Promise<unknown> = Promise.resolve();
  #endedBy: Error | undefined;

  constructor(options: WorkerOptions) {
    this.#worker = new Worker(new URL("./worker.js", import.meta.url), {
      workerData: options,
      // The process's loaders and preloads are of no use here, and slow to start.
      execArgv: [],
      env: {},
      // Nothing in it lives long. By default this space alone may grow to 48 MB.
      resourceLimits: { maxYoungGenerationSizeMb: 3 },
    });
    this.#worker.on("message", (reply: Reply) => this.#settle(reply));
    this.#worker.on("error", (error) => this.#end(error));
    this.#worker.on("exit", () => this.#end(new Error("The SQLite worker has ended.")));
    this.#worker.unref();
  }

  get hasEnded(): boolean {
    return this.#endedBy !== undefined;
  }

  request(request: Request): Promise<Result> {
    const reply = new Promise<Result>((resolve, reject) => {
      if (this.#endedBy) throw storeUnavailable("The database is not available.", this.#endedBy);
      this.#post(request);
      // It keeps the process alive only while someone waits for it.
      if (this.#waiting.length === 0) this.#worker.ref();
      this.#waiting.push({ commits: request.statements.at(-1)?.[0] === COMMIT, resolve, reject });
    });
    this.#lastReply = reply.catch(() => {});
    return reply;
  }

  /** Waits for what has been asked. The connections close with the worker. */
  async close(): Promise<void> {
    this.#endedBy ??= new Error("The store is closed.");
    await this.#lastReply;
    await this.#worker.terminate();
  }

  #post(request: Request): void {
    try {
      this.#worker.postMessage(request);
    } catch (error) {
      // A transaction must not go on to commit without these statements.
      void this.close();
      throw error;
    }
  }

  #settle(reply: Reply): void {
    const waiting = this.#waiting.shift();
    if (this.#waiting.length === 0) this.#worker.unref();
    if ("code" in reply) waiting?.reject(errorOf(reply));
    else waiting?.resolve(reply);
  }

  #end(cause: Error): void {
    this.#endedBy ??= cause;
    for (const { commits, reject } of this.#waiting.splice(0)) {
      reject(commits ? outcomeUnknown(cause) : storeUnavailable("The database is not available.", cause));
    }
  }
}

function errorOf({ code, message, text }: Failure): unknown {
  const error = Object.assign(new Error(message), { code });
  const translated = translate(error);
  return text === COMMIT && translated === error ? outcomeUnknown(error) : translated;
}

/** A thread that starts when it is first needed, and again if it has ended. */
export class ThreadOnDemand {
  #thread: SqliteThread | undefined;
  #closed = false;

  constructor(private readonly options: WorkerOptions) {}

  get(): SqliteThread {
    if (this.#closed) throw storeUnavailable("The store is closed.", undefined);
    if (!this.#thread || this.#thread.hasEnded) this.#thread = new SqliteThread(this.options);
    return this.#thread;
  }

  /** Frees its memory until it is needed again. */
  async rest(): Promise<void> {
    await this.#thread?.close();
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.rest();
  }
}

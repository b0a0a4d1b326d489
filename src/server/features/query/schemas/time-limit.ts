import { type Context, createContext, Script } from "node:vm";

const ATTEMPTS = 3;

export class Watchdog {
  readonly #script = new Script("work()");
  /** Made on first use, since a context takes memory and most servers never need one. */
  #context: Context | undefined;

  /**
   * Runs synchronous work, and stops it if it overruns, even inside a regular expression. False if it was stopped.
   * Work that overran only because the process got no processor time is started again.
   */
  finishesWithin(timeout: number, work: () => void): boolean {
    this.#context ??= createContext({});
    const context = this.#context;
    for (let attempt = 1; ; attempt++) {
      const started = process.cpuUsage();
      try {
        context.work = work;
        this.#script.runInContext(context, { timeout });
        return true;
      } catch (error) {
        if ((error as { code?: unknown } | null)?.code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
        const { user, system } = process.cpuUsage(started);
        if (attempt === ATTEMPTS || (user + system) / 1000 > timeout / 2) return false;
      } finally {
        context.work = undefined;
      }
    }
  }
}

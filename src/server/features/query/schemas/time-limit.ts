import { type Context, createContext, Script } from "node:vm";

const ATTEMPTS = 3;
let runner: { context: Context; script: Script } | undefined;

/**
 * Runs synchronous work, and stops it if it overruns, even inside a regular expression. False if it was stopped.
 * Work that overran only because the process got no processor time is started again.
 */
export function finishesWithin(timeout: number, work: () => void): boolean {
  runner ??= { context: createContext({}), script: new Script("work()") };
  const { context, script } = runner;
  for (let attempt = 1; ; attempt++) {
    const started = process.cpuUsage();
    try {
      context.work = work;
      script.runInContext(context, { timeout });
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

import { named } from "../../../../core/definition/lookup.ts";
import type { Deployments } from "../../../engine/containers/deployments.ts";
import type { Logger } from "../../../logger.ts";
import type { Settings } from "../../../settings/index.ts";
import type { Store } from "../../../store/store.ts";
import { extendLease, takeLease } from "../../../store/upkeep.ts";
import type { AppCallers } from "../callers.ts";
import type { Functions } from "./functions.ts";

const MINUTE_MS = 60_000;

interface SchedulesDeps {
  settings: Pick<Settings, "functionTimeoutSeconds">;
  logger: Logger;
  store: Store;
  deployments: Pick<Deployments, "all" | "codeOf">;
  functions: Functions;
  apps: AppCallers;
}

/** Calls functions at their times. Of the servers that have the code, the first to claim a time is the one to run it. */
export class Schedules {
  readonly #turns = new Set<Promise<void>>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly deps: SchedulesDeps) {}

  start(since = Date.now()): void {
    const tick = (): void => {
      // If the clock is set back, the times that it passes again have had their turn.
      const now = Math.max(Date.now(), since);
      const turn = this.runDue(since, now)
        .catch((err: unknown) => this.deps.logger.error({ err }, "Could not run the scheduled functions"))
        .finally(() => this.#turns.delete(turn));
      this.#turns.add(turn);
      this.start(now);
    };
    this.#timer = setTimeout(tick, MINUTE_MS - (Date.now() % MINUTE_MS)).unref();
  }

  /** Runs, once, each function that has a time after `since` and up to `now`. */
  async runDue(since: number, now: number): Promise<void> {
    const { deployments } = this.deps;
    const scheduled = deployments.all().flatMap(({ appId, declarations: { version, functions } }) => {
      const code = deployments.codeOf(appId);
      const isLoaded = (name: string) => code?.version === version && named(code.functions, name)?.run !== undefined;
      return Object.entries(functions).flatMap(([name, { schedule }]) =>
        schedule !== undefined && isLoaded(name) ? { appId, name, schedule } : [],
      );
    });
    if (scheduled.length === 0) return;
    const { Cron } = await import("croner");
    const runs = scheduled.map(({ appId, name, schedule }) => {
      const due = new Cron(schedule, { utcOffset: 0 }).nextRun(new Date(since))?.getTime();
      return due !== undefined && due <= now ? this.#run(appId, name, due) : undefined;
    });
    await Promise.all(runs);
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    await Promise.all(this.#turns);
  }

  /** The lease goes by the times of the schedule, so servers whose clocks differ still agree on it. */
  async #run(appId: string, name: string, due: number): Promise<void> {
    const { settings, logger, store, functions, apps } = this.deps;
    const lease = `schedule:${appId}:${name}`;
    // While it may still be running, later times are passed over.
    const latestEnd = due + Math.ceil(settings.functionTimeoutSeconds * 1000) + MINUTE_MS / 2;
    if (!(await takeLease(store, lease, due, latestEnd))) return;
    try {
      await functions.call(apps.of(appId), name, undefined);
      logger.info({ app: appId, function: name }, "A scheduled function ran");
    } catch (err) {
      logger.error({ err, app: appId, function: name }, "A scheduled function failed");
    }
    await extendLease(store, lease, due + 1);
  }
}

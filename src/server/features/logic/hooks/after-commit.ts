import { setImmediate as nextTurn } from "node:timers/promises";
import type { AfterCommitEvent } from "../../../../core/definition/types/logic.ts";
import { TidemarkError } from "../../../../core/errors.ts";
import type { Commit } from "../../../engine/model.ts";
import type { Container } from "../../../store/container.ts";
import { runFreely } from "../code/runner.ts";
import type { Ask } from "../records/collection.ts";
import { Reads } from "../records/reads.ts";
import { storeSource } from "../records/sources.ts";
import { eventFor, type HookDeps, type HookSet, hookRecord, type Occasion } from "./events.ts";
import { callHooks, type Steps } from "./runner.ts";

/** Calls `afterCommit` in the order of revisions. Calls may overlap, so a slow one delays nothing. */
export class AfterCommit {
  readonly #running = new Set<Promise<void>>();

  constructor(private readonly deps: HookDeps) {}

  announce(container: Container, commits: readonly Commit[]): void {
    for (const set of this.deps.hooksFor(container)) {
      for (const commit of set.hooks.afterCommit ? commits : []) {
        const call = this.#call(set, container, commit).finally(() => this.#running.delete(call));
        this.#running.add(call);
      }
    }
  }

  /** Waits for the calls that have begun, and those that they cause. */
  async settle(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
  }

  async #call(set: HookSet, container: Container, commit: Commit): Promise<void> {
    const { settings: limits, logger, runner, apps } = this.deps;
    const { caller, role, deviceId, revision } = commit;
    const label = `The afterCommit hook for revision ${revision} of ${container.id}`;
    // The writer is answered first.
    await nextTurn();
    try {
      const run = runner.open("afterCommit", caller, label);
      const read: Ask<Reads> = (perform) =>
        run.request(() => {
          const opened = { container, rights: apps.of(container.appId).rightsIn(container) };
          const { work } = run;
          return perform(new Reads({ opened, source: storeSource(this.deps, opened, work), work, limits }));
        });
      const steps = stepsOf(set, { container, caller, role, deviceId, read }, commit, label);
      const outcome = await runFreely(run, () => callHooks(run, steps, logger));
      if ("error" in outcome) throw outcome.error;
    } catch (error) {
      // All but what would have been a refusal has been logged.
      if (error instanceof TidemarkError && ["FAILED", "TIMEOUT"].includes(error.details.reason as string)) return;
      logger.error({ err: (error as Error).cause ?? error }, `${label} failed`);
    }
  }
}

function* stepsOf(set: HookSet, occasion: Occasion, commit: Commit, label: string): Steps<void> {
  const writes = commit.writes
    .filter(({ before, after }) => before?._version !== after._version)
    .map(({ before, after }) => ({
      collection: after.collection,
      id: after.id,
      before: before && hookRecord(before),
      after: hookRecord(after),
    }));
  if (writes.length === 0) return;
  const event: AfterCommitEvent = eventFor(set, occasion, { revision: commit.revision, writes });
  yield { label, invoke: () => set.hooks.afterCommit?.(event) };
}

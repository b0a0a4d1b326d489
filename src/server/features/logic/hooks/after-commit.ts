import { setImmediate as nextTurn } from "node:timers/promises";
import { TidemarkError } from "../../../../core/errors.ts";
import type { AfterCommitEvent, Hooks } from "../../../../core/hooks.ts";
import type { Commit } from "../../../engine/model.ts";
import type { Logger } from "../../../logger.ts";
import type { Container } from "../../../store/container.ts";
import { contextOf, hookRecord } from "./events.ts";
import type { HookRunner, Steps } from "./runner.ts";

/** Calls `afterCommit` in the order of revisions. Calls may overlap, so a slow one delays nothing. */
export class AfterCommit {
  readonly #running = new Set<Promise<void>>();

  constructor(
    private readonly hooks: Hooks,
    private readonly runner: HookRunner,
    private readonly logger: Logger,
  ) {}

  announce(container: Container, commits: readonly Commit[]): void {
    for (const commit of commits) {
      const call = this.#call(container, commit).finally(() => this.#running.delete(call));
      this.#running.add(call);
    }
  }

  /** Waits for the calls that have begun, and those that they cause. */
  async settle(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
  }

  async #call(container: Container, commit: Commit): Promise<void> {
    // The writer is answered first.
    await nextTurn();
    try {
      await this.runner.run(this.#steps(container, commit));
    } catch (error) {
      // The runner has logged all but what would have been a refusal.
      if (error instanceof TidemarkError && error.details.reason !== "REFUSED") return;
      this.logger.error({ err: (error as Error).cause ?? error }, `${labelOf(container, commit)} failed`);
    }
  }

  *#steps(container: Container, commit: Commit): Steps<void> {
    const writes = commit.writes
      .filter(({ before, after }) => before?._version !== after._version)
      .map(({ before, after }) => ({
        collection: after.collection,
        id: after.id,
        before: before && hookRecord(before),
        after: hookRecord(after),
      }));
    if (writes.length === 0) return;
    const { caller, deviceId, revision } = commit;
    const event: AfterCommitEvent = { ...contextOf(container, caller, deviceId), revision, writes };
    yield { label: labelOf(container, commit), invoke: () => this.hooks.afterCommit?.(event) };
  }
}

function labelOf(container: Container, { revision }: Commit): string {
  return `The afterCommit hook for revision ${revision} of ${container.id}`;
}

import type { SyncEvents } from "../../../engine/events.ts";
import type { CommitStage } from "../../../engine/stages.ts";
import type { Logger } from "../../../logger.ts";
import type { Settings } from "../../../settings/index.ts";

export interface HookService {
  stage: CommitStage;
  /** Waits for the `afterCommit` calls that have begun. */
  close(): Promise<void>;
}

/** Undefined for a server without hooks, which loads none of their code. */
export async function openHooks({
  settings,
  logger,
  events,
}: {
  settings: Settings;
  logger: Logger;
  events: SyncEvents;
}): Promise<HookService | undefined> {
  if (settings.hooks === undefined) return undefined;
  const [{ loadHooks }, { HookRunner }, { AfterCommit }, { hookStage }] = await Promise.all([
    import("./load.ts"),
    import("./runner.ts"),
    import("./after-commit.ts"),
    import("./stage.ts"),
  ]);
  const hooks = await loadHooks(settings.hooks);
  const runner = new HookRunner(settings, logger);
  const afterCommit = new AfterCommit(hooks, runner, logger);
  if (hooks.afterCommit) events.on("committed", (container, commits) => afterCommit.announce(container, commits));
  return { stage: hookStage(hooks, runner, settings), close: () => afterCommit.settle() };
}

import type { AppHooks } from "../../../../core/definition/types/logic.ts";
import type { Hooks } from "../../../../core/hooks.ts";
import type { Deployments } from "../../../engine/containers/deployments.ts";
import type { SyncEvents } from "../../../engine/events.ts";
import type { CommitStage } from "../../../engine/stages.ts";
import type { Container } from "../../../store/container.ts";
import { AfterCommit } from "./after-commit.ts";
import type { HookDeps, HookSet } from "./events.ts";
import { hookStage } from "./stage.ts";

export interface HookService {
  stage: CommitStage;
  /** Waits for the `afterCommit` calls that have begun. */
  settle(): Promise<void>;
}

interface HooksDeps extends Omit<HookDeps, "hooksFor"> {
  events: SyncEvents;
  deployments: Pick<Deployments, "codeOf">;
  serverHooks: Hooks | undefined;
}

export function createHooks({ events, deployments, serverHooks, ...others }: HooksDeps): HookService {
  const ofServer: HookSet[] = serverHooks ? [{ hooks: serverHooks as AppHooks, appVersion: undefined }] : [];
  /** The server's own come last, so that the operator has the last word. */
  const hooksFor = ({ appId }: Container): readonly HookSet[] => {
    const app = deployments.codeOf(appId);
    return app?.hooks ? [{ hooks: app.hooks, appVersion: app.version }, ...ofServer] : ofServer;
  };
  const deps = { ...others, hooksFor };
  const afterCommit = new AfterCommit(deps);
  events.on("committed", (container, commits) => afterCommit.announce(container, commits));
  return { stage: hookStage(deps), settle: () => afterCommit.settle() };
}

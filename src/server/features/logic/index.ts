// An app's own code on the server: hooks, mutators and functions. See docs/logic.md.
import type { AppDefinition } from "../../../core/definition/types/definition.ts";
import type { Hooks } from "../../../core/hooks.ts";
import type { Budgets } from "../../access/budgets/index.ts";
import type { Commits } from "../../engine/commit/commits.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Deployments } from "../../engine/containers/deployments.ts";
import type { SyncEvents } from "../../engine/events.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import { AppCallers } from "./callers.ts";
import { LoopGuard } from "./code/loop-guard.ts";
import { CodeRunner } from "./code/runner.ts";
import { Functions } from "./functions/functions.ts";
import { Schedules } from "./functions/schedules.ts";
import { createHooks, type HookService } from "./hooks/index.ts";
import { Mutators } from "./mutators/mutators.ts";
import type { Storage } from "./records/sources.ts";
import { Transactions } from "./transactions.ts";

interface CommonDeps extends Storage {
  settings: Settings;
  logger: Logger;
  deployments: Deployments;
}

/** What runs the code. The commit pipeline needs it, for hooks. */
export interface AppCode {
  runner: CodeRunner;
  apps: AppCallers;
  hooks: HookService;
  isLoaded: boolean;
  close(): Promise<void>;
}

/** What calls the code. It needs the commit pipeline. */
export interface Logic {
  mutators: Mutators;
  functions: Functions;
  schedules: Schedules;
  close(): Promise<void>;
}

interface AppCodeDeps extends CommonDeps {
  budgets: Budgets;
  events: SyncEvents;
  /** The server's own, for every app. */
  hooks: Hooks | undefined;
  apps: readonly AppDefinition[];
}

export async function openAppCode({ hooks: serverHooks, apps: loaded, ...deps }: AppCodeDeps): Promise<AppCode> {
  const isLoaded = serverHooks !== undefined || loaded.some(hasCode);
  const guard = isLoaded ? await LoopGuard.open(deps.logger) : undefined;
  const runner = new CodeRunner({ ...deps, guard });
  const apps = new AppCallers();
  const hooks = createHooks({ ...deps, runner, apps, serverHooks });
  return { runner, apps, hooks, isLoaded, close: async () => guard?.close() };
}

export function createLogic({
  code: { runner, apps, hooks, isLoaded },
  ...deps
}: CommonDeps & { containers: Containers; commits: Commits; code: AppCode }): Logic {
  const transactions = new Transactions({ ...deps, runner, apps });
  const functions = new Functions({ ...deps, runner, apps, transactions });
  const schedules = new Schedules({ ...deps, functions, apps });
  if (isLoaded) schedules.start();
  return {
    mutators: new Mutators({ ...deps, transactions }),
    functions,
    schedules,
    async close() {
      await Promise.all([schedules.close(), functions.close()]);
      await hooks.settle();
    },
  };
}

function hasCode({ templates, functions, hooks }: AppDefinition): boolean {
  const parts = [functions, hooks, ...Object.values(templates).map(({ mutators }) => mutators)];
  return parts.some((part) => Object.keys(part ?? {}).length > 0);
}

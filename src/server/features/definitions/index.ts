import type { Declarations } from "../../../core/definition/declarations.ts";
import { DEFAULT_APP } from "../../../core/definition/lookup.ts";
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Apps } from "../../access/apps.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import type { Deployments } from "../../engine/containers/deployments.ts";
import type { CatchUp } from "../../engine/containers/templates/catch-up.ts";
import type { Settings } from "../../settings/index.ts";
import { type Deployment, readSweeps } from "../../store/definitions/deployments.ts";
import type { Store } from "../../store/store.ts";
import { type CheckCollection, checkOnServer } from "./checks.ts";
import { Deployer, type DeployOptions, type DeployResult } from "./deployer.ts";

export interface DeployRequest extends DeployOptions {
  declarations?: unknown;
  /** Default: the app that the declarations name, or else the caller's. */
  app?: string | null | undefined;
}

export interface DeploymentStatus extends Deployment {
  catchingUp: boolean;
}

/** Both need the app's secret, or the admin key. */
export interface Definitions {
  deploy(caller: Caller, request: DeployRequest, work: Work): Promise<DeployResult & { appId: string }>;
  status(caller: Caller, app?: string | null): Promise<DeploymentStatus | undefined>;
}

interface DefinitionsDeps {
  settings: Settings;
  store: Store;
  apps: Pick<Apps, "managedBy">;
  deployments: Deployments;
  catchUp: Pick<CatchUp, "expectSweep">;
  checkCollection: CheckCollection;
  /** Throws unless this caller may set the webhooks' addresses. */
  admitWebhooks(caller: Caller, declarations: Declarations, isDryRun: boolean): Promise<void>;
}

export function createDefinitions(deps: DefinitionsDeps): Definitions {
  const { settings, store, apps, deployments, catchUp, checkCollection } = deps;
  const deployer = new Deployer(store, deployments);
  // The last run may have stopped in the middle of one.
  if (deployments.all().length > 0) catchUp.expectSweep();
  return {
    async deploy(caller, { declarations: given, app, ...options }, work) {
      await apps.managedBy(caller, app);
      const { checkDeclarations } = await import("../../../core/definition/deploy/check.ts");
      const checked = checkDeclarations(given);
      const named = checked.name === DEFAULT_APP ? undefined : checked.name;
      const { id: appId } = await apps.managedBy(caller, app ?? named);
      if (named !== undefined && named !== appId) {
        throw new TidemarkError("BAD_INPUT", `name is ${quote(named)}, but the deploy is for ${quote(appId)}.`);
      }
      const declarations = { ...checked, name: appId };
      const checkInTurn: CheckCollection = (collection) => work.nextTurn().then(() => checkCollection(collection));
      await checkOnServer(declarations, checkInTurn, settings);
      await deps.admitWebhooks(caller, declarations, options.dryRun === true);
      const result = await deployer.deploy(declarations, options);
      if (result.applied) catchUp.expectSweep();
      return { ...result, appId };
    },
    async status(caller, app) {
      const { id } = await apps.managedBy(caller, app);
      const deployment = await deployments.latest(id);
      const [sweep] = await readSweeps(store, id);
      return deployment && { ...deployment, catchingUp: sweep?.sweptThrough !== null };
    },
  };
}

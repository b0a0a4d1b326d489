// The definitions that the operator gives a server at its start.
import { DEFAULT_APP } from "../../../core/definition/lookup.ts";
import type { AppDefinition } from "../../../core/definition/types/definition.ts";
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Deployments, LoadedApp } from "../../engine/containers/deployments.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import { readApps } from "../../store/access/apps.ts";
import type { Store } from "../../store/store.ts";
import { type CheckCollection, checkOnServer } from "./checks.ts";
import { Deployer } from "./deployer.ts";
import { missingCode } from "./missing-code.ts";

const MISSING_CODE =
  "this server lacks some of the app's code, so calls of it wait, and hooks that are not loaded do not run. " +
  "Give --app the file with the server-only code (defineServer), if there is one";

/** `details.appIndex` says which of the definitions a refusal is about. */
async function forApp<Result>(appIndex: number, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof TidemarkError)) throw error;
    throw new TidemarkError(error.code, `apps[${appIndex}]: ${error.message}`, { ...error.details, appIndex });
  }
}

/** Opens nothing, so that a wrong definition changes nothing. */
export async function loadApps(
  definitions: readonly AppDefinition[],
  checkCollection: CheckCollection,
  settings: Settings,
): Promise<LoadedApp[]> {
  const loaded: LoadedApp[] = [];
  for (const [index, definition] of definitions.entries()) {
    await forApp(index, async () => {
      const { declareApp } = await import("../../../core/definition/deploy/declare.ts");
      const { declarations } = await declareApp(definition, { env: process.env });
      if (loaded.some((other) => other.declarations.name === declarations.name)) {
        throw new TidemarkError("BAD_INPUT", `The app ${quote(declarations.name)} has two definitions. Give it one.`);
      }
      await checkOnServer(declarations, checkCollection, settings);
      loaded.push({ definition, declarations });
    });
  }
  return loaded;
}

/** Loading a file is the operator's confirmation of it. */
export async function deployLoaded(
  { store, deployments, logger }: { store: Store; deployments: Deployments; logger: Logger },
  loaded: readonly LoadedApp[],
): Promise<void> {
  const deployer = new Deployer(store, deployments);
  for (const [index, { declarations }] of loaded.entries()) {
    const { name: app, version } = declarations;
    const deployed = deployments.get(app)?.declarations.version ?? 0;
    if (deployed > version) {
      // As when a server of a cluster restarts before it has been replaced.
      logger.warn({ app, version, deployed }, "the loaded definition is older than the deployed one, which stays");
      continue;
    }
    await forApp(index, async () => {
      if (app !== DEFAULT_APP && !(await readApps(store)).some(({ id }) => id === app)) {
        throw new TidemarkError("NOT_FOUND", `name is ${quote(app)}, which is no app's id. See \`tidemark app list\`.`);
      }
      const { applied, differences } = await deployer.deploy(declarations, { confirmed: true });
      if (applied) logger.info({ app, version, changes: differences.map(({ text }) => text) }, "Deployed");
    });
  }
  for (const { appId: app, declarations } of deployments.all()) {
    const missing = missingCode(declarations, deployments.codeOf(app));
    if (missing.length > 0) logger.warn({ app, missing }, MISSING_CODE);
  }
}

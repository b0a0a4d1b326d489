import type { Declarations } from "../../../core/definition/declarations.ts";
import { diffDeclarations } from "../../../core/definition/deploy/diff.ts";
import type { Difference } from "../../../core/definition/deploy/difference.ts";
import { TidemarkError } from "../../../core/errors.ts";
import type { Deployments } from "../../engine/containers/deployments.ts";
import { digestOf } from "../../engine/containers/templates/template.ts";
import { randomTag } from "../../store/containers.ts";
import { type Deployment, hasAlias, readSweeps, saveDeployment } from "../../store/definitions/deployments.ts";
import type { Store } from "../../store/store.ts";
import { requireCode, requireNeededMigrations } from "./checks.ts";
import { nextLineage } from "./lineage.ts";
import { missingCode, stopsCode } from "./missing-code.ts";

export interface DeployOptions {
  dryRun?: boolean | null | undefined;
  /** Needed for a change that opens access, may refuse stored data, or stops code that the server runs. */
  confirmed?: boolean | null | undefined;
  /** CONFLICT unless the deployment is still the one whose differences were seen. 0 is none. */
  expectedGeneration?: number | null | undefined;
}

export interface DeployResult {
  differences: Difference[];
  /** The places whose code this server would lack. */
  missingCode: string[];
  /** This server has the code of the version that the deploy replaces, and would stop running it. */
  stopsCode: boolean;
  needsConfirmation: boolean;
  /** False for a dry run, and if these declarations were deployed already. */
  applied: boolean;
  /** As it is after the call. */
  generation: number;
}

/** Replaces an app's deployment: one row, however many containers follow it. */
export class Deployer {
  constructor(
    private readonly store: Store,
    private readonly deployments: Deployments,
  ) {}

  /** The declarations must have been checked, and name an app that exists. */
  async deploy(declarations: Declarations, options: DeployOptions): Promise<DeployResult> {
    const appId = declarations.name;
    const before = await this.deployments.latest(appId);
    const generation = before?.generation ?? 0;
    const loaded = this.deployments.codeOf(appId);
    const code = {
      missingCode: missingCode(declarations, loaded),
      stopsCode: stopsCode(before?.declarations, declarations, loaded),
    };
    // First, so that a deploy whose answer was lost can be sent again.
    if (before && digestOf(before.declarations) === digestOf(declarations)) {
      return { differences: [], ...code, needsConfirmation: false, applied: false, generation };
    }
    if ((options.expectedGeneration ?? generation) !== generation) {
      throw new TidemarkError("CONFLICT", "Another deploy came first, so this one changed nothing. Run it again.");
    }
    const differences = await this.#differences(before, declarations);
    const risky = differences.filter(({ opensAccess, mayRefuseData }) => opensAccess || mayRefuseData);
    const plan = { differences, ...code, needsConfirmation: risky.length > 0 || code.stopsCode };
    if (options.dryRun) return { ...plan, applied: false, generation };
    requireCode(before?.declarations, this.deployments.withCode(declarations));
    if (risky.length > 0 && !options.confirmed) throw unconfirmed(risky);
    if (code.stopsCode && !options.confirmed) throw unconfirmedStop(code.missingCode);

    const after: Deployment = {
      appId,
      generation: generation + 1,
      tag: randomTag(),
      deployedAt: Date.now(),
      declarations,
      lineage: nextLineage(before, declarations),
    };
    if (!(await this.store.write((tx) => saveDeployment(tx, before, after)))) return this.deploy(declarations, options);
    await this.deployments.announce();
    return { ...plan, applied: true, generation: after.generation };
  }

  async #differences(before: Deployment | undefined, after: Declarations): Promise<Difference[]> {
    const aliasesOf = (declarations?: Declarations) =>
      Object.entries(declarations?.templates ?? {}).flatMap(([name, { aliases }]) =>
        aliases.map((alias) => ({ alias, key: `${name} ${alias}` })),
      );
    const known = new Set(aliasesOf(before?.declarations).map(({ key }) => key));
    const inUse = new Set<string>();
    for (const { alias, key } of aliasesOf(after)) {
      if (!known.has(key) && (await hasAlias(this.store, after.name, alias))) inUse.add(alias);
    }
    const differences = diffDeclarations(before?.declarations ?? null, after, {
      aliasInUse: (alias) => inUse.has(alias),
    });
    const [sweep] = await readSweeps(this.store, after.name);
    if (before && sweep) requireNeededMigrations(before.declarations, after, sweep.sweptVersion);
    return differences;
  }
}

function unconfirmedStop([place]: readonly string[]): TidemarkError {
  const cause = `The server has not loaded this version's code, such as ${place}, so this deploy needs \`confirmed\`.`;
  const message = `${cause} To deploy it with no pause, start the server with \`--app FILE\`.`;
  return new TidemarkError("REFUSED", message, { reason: "UNCONFIRMED", differences: [] });
}

function unconfirmed(risky: readonly Difference[]): TidemarkError {
  const [{ place, text }] = risky as [Difference];
  const more = risky.length > 1 ? ` There are ${risky.length - 1} more.` : "";
  const message = `This deploy opens access or may refuse stored data, so it needs \`confirmed\`. ${place}: ${text}${more}`;
  return new TidemarkError("REFUSED", message, { reason: "UNCONFIRMED", differences: risky });
}

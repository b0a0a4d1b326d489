import { callIds } from "../../../../core/definition/call-ids.ts";
import { type Mutator, mutatorOf, named } from "../../../../core/definition/lookup.ts";
import type { AppDefinition } from "../../../../core/definition/types/definition.ts";
import { badInput, isPassing, quote, TidemarkError } from "../../../../core/errors.ts";
import { newId } from "../../../../core/ids.ts";
import { formatBytes, limitExceeded } from "../../../../core/limits.ts";
import type { Json } from "../../../../core/model.ts";
import { checkValue } from "../../../../core/values.ts";
import type { Caller } from "../../../access/caller.ts";
import { isRefusal } from "../../../engine/commit/changes.ts";
import type { Commits } from "../../../engine/commit/commits.ts";
import type { Deployments } from "../../../engine/containers/deployments.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import type { CommitResult, Draft, Procedure } from "../../../engine/model.ts";
import type { Logger } from "../../../logger.ts";
import type { Settings } from "../../../settings/index.ts";
import type { Container } from "../../../store/container.ts";
import type { Template } from "../../../store/template.ts";
import { codeNotLoaded } from "../callers.ts";
import { privileged, rejectionOf } from "../code/failures.ts";
import { callChecked } from "../code/signature.ts";
import type { Transactions } from "../transactions.ts";
import { KeyForecast } from "./key-forecast.ts";

export interface MutatorCall {
  name: string;
  /** In wire form. Undefined for none. */
  args?: Json | undefined;
  /** An id from `newId`, from which `tx.newId` makes others. */
  seed: string;
  /** What `tx.now` gives, in milliseconds. */
  time: number;
}

/** An online call may leave its seed and its time to the server. */
export type OnlineCall = Pick<MutatorCall, "name" | "args"> & {
  seed?: string | null | undefined;
  time?: number | null | undefined;
};

export type MutatorResult = CommitResult & Opened & { value: Json | undefined };

const SEED = /^[0-9a-z]{26}$/;
const LATEST_TIME = 8.64e15;

interface MutatorsDeps {
  settings: Settings;
  logger: Logger;
  deployments: Pick<Deployments, "codeOf">;
  commits: Commits;
  transactions: Transactions;
}

function isDecision(error: unknown): boolean {
  return isRefusal(error) && !isPassing(error.code) && error.code !== "UNAUTHENTICATED";
}

export class Mutators {
  /** By the mutator's own function, so that a caller cannot add to it. */
  readonly #forecasts = new WeakMap<object, KeyForecast>();

  constructor(private readonly deps: MutatorsDeps) {}

  /** Runs a mutator as one commit. Unlike a pushed call, it runs again if it is sent again. */
  call(caller: Caller, ref: string, call: OnlineCall, options: { requestBytes?: number } = {}): Promise<MutatorResult> {
    const whole = { ...call, seed: call.seed ?? newId(), time: call.time ?? Date.now() };
    return this.deps.commits.perform(caller, ref, this.procedureOf(caller, whole), options);
  }

  /** `appVersion` is the version that made the call, if not the caller's. */
  procedureOf(caller: Caller, call: MutatorCall, appVersion?: number | null): Procedure {
    const facts = { args: call.args, seed: call.seed, subject: caller.subject };
    return {
      identity: { name: call.name, args: call.args ?? null, seed: call.seed, time: call.time },
      keysIn: (container) => this.#forecastOf(container, call.name)?.keysFor(facts) ?? [],
      run: async (draft) => {
        const { value, keys } = await this.#run(draft, call, appVersion);
        this.#forecastOf(draft.container, call.name)?.learn(facts, keys);
        this.#checkSize(call.name, value);
        return value;
      },
    };
  }

  #run(draft: Draft, { name, args, seed, time }: MutatorCall, madeBy: number | null | undefined) {
    const { settings, logger, transactions } = this.deps;
    const { template, app, mutator } = this.#find(draft.container, name);
    const to = template.declarations.version;
    const versions = { from: madeBy ?? draft.rights.view?.version ?? to, to };
    if (versions.from > to) throw template.viewAt(versions.from).refusal;
    const label = `The mutator ${quote(name)}`;
    if (!SEED.test(seed)) throw badInput(`A call's seed must be 26 digits and small letters; got ${quote(seed)}.`);
    if (time > LATEST_TIME) throw badInput(`A call's time is in milliseconds since 1970; ${time} is past any date.`);
    if (args !== undefined) checkValue(args, settings, `${label} was given an argument that`);

    const asApp = mutator.server !== undefined;
    const body = mutator.server ?? mutator.run;
    const refused = asApp && !draft.rights.readsAll() ? privileged : (error: unknown) => error;
    const reject = (thrown: unknown) => rejectionOf(logger, label, thrown, asApp);
    draft.author = {
      hasAppRights: asApp,
      explain: (error) => (isDecision(error) ? reject(refused(error)) : error),
    };
    return transactions.run(draft, {
      label,
      app,
      caller: draft.caller,
      appVersion: madeBy ?? draft.caller.appVersion,
      asApp,
      time,
      ids: () => callIds(seed),
      run: (tx, run) => {
        const carried = versions.from === to ? args : template.migrator.args(name, args as Json, versions);
        return callChecked(mutator, label, settings, carried, (checked) => run.invoke(() => body(tx, checked)));
      },
      refused,
      reject,
    });
  }

  #find({ appId, template }: Container, name: string): { template: Template; app: AppDefinition; mutator: Mutator } {
    if (!template || !named(template.declaration.mutators, name)) {
      const owner = template ? `The template ${quote(template.name)}` : "A container that follows no template";
      throw new TidemarkError("NOT_FOUND", `${owner} has no mutator ${quote(name)}.`);
    }
    const app = this.deps.deployments.codeOf(appId);
    const mutator = app?.version === template.declarations.version && mutatorOf(app, template.name, name);
    if (!app || !mutator) throw codeNotLoaded(`the mutator ${quote(name)}`, template.declarations);
    return { template, app, mutator };
  }

  #forecastOf({ appId, template }: Container, name: string): KeyForecast | undefined {
    const app = this.deps.deployments.codeOf(appId);
    const code = app && template && mutatorOf(app, template.name, name)?.run;
    if (!code) return undefined;
    const forecast = this.#forecasts.get(code) ?? new KeyForecast();
    this.#forecasts.set(code, forecast);
    return forecast;
  }

  /** A pushed call's result is stored with its outcome. */
  #checkSize(name: string, value: Json | undefined): void {
    const { maxRecordBytes } = this.deps.settings;
    if (value === undefined || Buffer.byteLength(JSON.stringify(value)) <= maxRecordBytes) return;
    const message = `The mutator ${quote(name)} gave a result of more than ${formatBytes(maxRecordBytes)}.`;
    throw limitExceeded("maxRecordBytes", message);
  }
}

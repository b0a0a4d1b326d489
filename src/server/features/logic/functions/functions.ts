import type { Declarations } from "../../../../core/definition/declarations.ts";
import { functionOf, named } from "../../../../core/definition/lookup.ts";
import type { FunctionContext } from "../../../../core/definition/types/logic.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import type { Json } from "../../../../core/model.ts";
import { checkValue } from "../../../../core/values.ts";
import type { Caller } from "../../../access/caller.ts";
import { forbidden } from "../../../access/refusals.ts";
import { verified } from "../../../access/verified-caller.ts";
import type { Deployments } from "../../../engine/containers/deployments.ts";
import { upgradeRequired } from "../../../engine/containers/templates/app-view.ts";
import { isAmong } from "../../../engine/containers/templates/restrictions.ts";
import { shuttingDown } from "../../../engine/live/waiters.ts";
import type { Logger } from "../../../logger.ts";
import { type AppCallers, codeNotLoaded, describeCaller } from "../callers.ts";
import { codeFailure, privileged, rejectionOf } from "../code/failures.ts";
import type { CodeRun } from "../code/run.ts";
import { type CodeRunner, runFreely } from "../code/runner.ts";
import { callChecked } from "../code/signature.ts";
import { type AppDataDeps, appDataFor } from "./app-data.ts";

/** How long a function may tidy up after its signal has told it that the server is stopping. */
const STOPPING_MS = 2000;

interface FunctionsDeps extends AppDataDeps {
  logger: Logger;
  deployments: Pick<Deployments, "codeOf" | "latest">;
  runner: CodeRunner;
  apps: AppCallers;
}

interface Running {
  label: string;
  aborter: AbortController;
  ended: Promise<unknown>;
}

export class Functions {
  readonly #running = new Map<CodeRun, Running>();
  #stopped: Promise<void> | undefined;

  constructor(private readonly deps: FunctionsDeps) {}

  /** Calls a function of the caller's app. Arguments and result are in wire form, and undefined stands for none. */
  async call(caller: Caller, name: string, args: Json | undefined): Promise<Json | undefined> {
    const { settings, logger, deployments, runner, apps } = this.deps;
    const { appId } = caller;
    const declarations = admit(caller, (await deployments.latest(appId))?.declarations, name);
    const app = deployments.codeOf(appId);
    const loaded = app?.version === declarations.version ? functionOf(app, name) : undefined;
    const body = loaded?.run;
    if (!app || !loaded || !body) throw codeNotLoaded(`the function ${quote(name)}`, declarations);
    const label = `The function ${quote(name)}`;
    if (args !== undefined) checkValue(args, settings, `${label} was given an argument that`);
    if (this.#stopped) throw shuttingDown();

    const run = runner.open("function", caller, label);
    const aborter = new AbortController();
    const acting = { run, label, appId, app, caller };
    const context: FunctionContext = {
      ...appDataFor(this.deps, { ...acting, actor: caller, refused: (error) => error }),
      asApp: appDataFor(this.deps, {
        ...acting,
        actor: apps.of(appId),
        refused: isApp(caller) ? (e) => e : privileged,
      }),
      caller: describeCaller(caller),
      signal: aborter.signal,
    };
    const ended = runFreely(run, () =>
      callChecked(loaded, label, settings, args, (checked) => run.invoke(() => body(context, checked))),
    );
    this.#running.set(run, { label, aborter, ended });
    try {
      const outcome = await ended;
      if ("error" in outcome) throw rejectionOf(logger, label, outcome.error, true);
      return outcome.value as Json | undefined;
    } finally {
      this.#running.delete(run);
      if (run.interruption) aborter.abort(run.interruption.error);
    }
  }

  /** Refuses new calls, and ends those that are running. */
  close(): Promise<void> {
    this.#stopped ??= this.#stop();
    return this.#stopped;
  }

  async #stop(): Promise<void> {
    const running = [...this.#running];
    for (const [, { aborter }] of running) aborter.abort(new Error("The server is stopping."));
    const timer = setTimeout(() => {
      // Not UNAVAILABLE, which would promise that nothing was done.
      for (const [run, { label }] of running) run.interrupt(codeFailure(`${label} was cut short: the server stopped.`));
    }, STOPPING_MS);
    await Promise.allSettled(running.map(([, { ended }]) => ended));
    clearTimeout(timer);
  }
}

function isApp(caller: Caller): boolean {
  const { kind } = verified(caller);
  return kind === "APP" || kind === "ADMIN";
}

/** Throws unless the deployed app has the function, and this caller may call it. */
function admit(caller: Caller, declarations: Declarations | undefined, name: string): Declarations {
  const facts = verified(caller);
  facts.assertCurrent();
  const declared = named(declarations?.functions, name);
  if (!declarations || !declared) {
    throw new TidemarkError("NOT_FOUND", `The app ${quote(caller.appId)} has no function ${quote(name)}.`);
  }
  const { version, minVersion } = declarations;
  const appVersion = caller.appVersion ?? version;
  if (appVersion < minVersion) throw upgradeRequired(appVersion, minVersion, version);
  if (appVersion > version) {
    const message = `Version ${appVersion} of this app is not deployed yet; ${version} is. Run \`tidemark deploy\`.`;
    throw new TidemarkError("UNAVAILABLE", message, { reason: "NOT_DEPLOYED", version, retryAfterMs: 5000 });
  }
  if (isAmong(declared.callers, facts)) return declarations;
  if (facts.kind === "PUBLIC" && declared.callers !== "APP") throw forbidden(`Sign in to call ${quote(name)}.`);
  throw forbidden(`You are not among the callers of the function ${quote(name)}.`);
}

import type { Declarations } from "../../../core/definition/declarations.ts";
import type { MigratedApp } from "../../../core/definition/migrations/migrator.ts";
import type { AppDefinition } from "../../../core/definition/types/definition.ts";
import type { Bus } from "../../store/bus.ts";
import { type Deployment, readDeployment, readSweeps } from "../../store/definitions/deployments.ts";
import type { ReadTransaction, Store } from "../../store/store.ts";
import { Poller, type PollerDeps } from "../live/poller.ts";
import { DeployedTemplate } from "./templates/template.ts";

const TOPIC = "deployment";

/** A definition that the operator has loaded, with its code. */
export interface LoadedApp {
  definition: AppDefinition;
  declarations: Declarations;
}

interface DeploymentsDeps extends PollerDeps {
  store: Store;
  bus: Bus;
  loaded: readonly LoadedApp[];
}

/**
 * Each app's deployment, held in memory, and the code that this server has loaded. Containers do not rely on its being
 * fresh: their rows are read together with their app's tag.
 */
export class Deployments {
  readonly #byApp = new Map<string, Deployment>();
  readonly #templates = new WeakMap<Deployment, Map<string, DeployedTemplate>>();
  readonly #listeners: ((appId: string) => void)[] = [];
  readonly #poller: Poller;

  constructor(private readonly deps: DeploymentsDeps) {
    this.#poller = new Poller(deps, () => this.refresh());
    deps.bus.listen(TOPIC, () => this.#poller.hurry());
  }

  /** Another server's deploy may take a moment to show here. */
  get(appId: string): Deployment | undefined {
    return this.#byApp.get(appId);
  }

  all(): Deployment[] {
    return [...this.#byApp.values()];
  }

  /** With every deploy that was committed before the call. */
  async latest(appId: string, tx: ReadTransaction = this.deps.store): Promise<Deployment | undefined> {
    const [head] = await readSweeps(tx, appId);
    return head && this.tagged(tx, appId, head.tag);
  }

  /** The deployment with this tag, or whichever has replaced it by the time that `tx` reads it. */
  async tagged(tx: ReadTransaction, appId: string, tag: string): Promise<Deployment | undefined> {
    const known = this.#byApp.get(appId);
    if (known?.tag === tag) return known;
    const read = await readDeployment(tx, appId);
    const held = this.#byApp.get(appId);
    if (read?.tag === held?.tag) return held;
    // A snapshot may be older than what is held.
    if (read && read.generation > (held?.generation ?? 0)) this.#hold(appId, read);
    return read;
  }

  /** It may be of another version than the deployed one, while a cluster's servers are being replaced. */
  codeOf(appId: string): AppDefinition | undefined {
    return this.#loaded(appId)?.definition;
  }

  /** After a deploy, on any server, and after a deployed app is deleted. */
  onChange(listener: (appId: string) => void): void {
    this.#listeners.push(listener);
  }

  templateOf(deployment: Deployment, name: string): DeployedTemplate | undefined {
    if (!Object.hasOwn(deployment.declarations.templates, name)) return undefined;
    const templates = this.#templates.get(deployment) ?? new Map<string, DeployedTemplate>();
    const template =
      templates.get(name) ?? new DeployedTemplate(name, deployment, this.withCode(deployment.declarations));
    this.#templates.set(deployment, templates.set(name, template));
    return template;
  }

  /** The migrations, each with its code if this server has loaded that very one. */
  withCode({ name, version, migrations }: Declarations): MigratedApp {
    const loaded = this.#loaded(name);
    const entries = Object.entries(migrations).map(([key, steps]) => {
      const isLoaded = JSON.stringify(loaded?.declarations.migrations[Number(key)]) === JSON.stringify(steps);
      return [key, (isLoaded && loaded?.definition.migrations?.[Number(key)]) || steps];
    });
    return { version, migrations: Object.fromEntries(entries) };
  }

  /** Call it once a deploy is on disk. */
  async announce(): Promise<void> {
    this.deps.bus.publish(TOPIC, "");
    await this.refresh();
  }

  async refresh(): Promise<void> {
    const before = new Map(this.#byApp);
    const tags = new Map((await readSweeps(this.deps.store)).map(({ appId, tag }) => [appId, tag]));
    for (const appId of new Set([...tags.keys(), ...before.keys()])) {
      if (tags.get(appId) === before.get(appId)?.tag) continue;
      const read = await readDeployment(this.deps.store, appId);
      const held = this.#byApp.get(appId);
      // Unless something else was learned meanwhile, even a lower generation is the truth, as after a restore.
      const isNews = held === before.get(appId) || (read?.generation ?? 0) > (held?.generation ?? 0);
      if (isNews && read?.tag !== held?.tag) this.#hold(appId, read);
    }
  }

  close(): Promise<void> {
    return this.#poller.close();
  }

  #loaded(appId: string): LoadedApp | undefined {
    return this.deps.loaded.find(({ declarations }) => declarations.name === appId);
  }

  #hold(appId: string, deployment: Deployment | undefined): void {
    if (deployment) this.#byApp.set(appId, deployment);
    else this.#byApp.delete(appId);
    for (const listener of this.#listeners) {
      try {
        listener(appId);
      } catch (err) {
        this.deps.logger.error({ err }, "a listener failed after a deploy");
      }
    }
  }
}

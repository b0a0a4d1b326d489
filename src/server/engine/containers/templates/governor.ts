// Puts a container's own configuration and its template together, and works out what a deploy has left to rebuild.
import { matchesAlias, templateOfAlias } from "../../../../core/definition/lookup.ts";
import type { Configured, Container, ContainerConfig, StoredConfig } from "../../../store/container.ts";
import type { Configurer } from "../../../store/containers.ts";
import type { Deployment } from "../../../store/definitions/deployments.ts";
import type { ReadTransaction } from "../../../store/store.ts";
import type { DerivedParts, Progress, Walk } from "../../../store/template.ts";
import type { DerivedStage } from "../../stages.ts";
import type { Deployments } from "../deployments.ts";
import { type DeployedTemplate, digestOf } from "./template.ts";

type Named = Pick<Container, "appId" | "alias">;

/** The records of a collection, as a part that a walk rewrites. */
export function recordsPart(collection: string): string {
  return `records ${collection}`;
}

export class Governor implements Configurer {
  readonly #parts = new WeakMap<ContainerConfig["collections"], DerivedParts>();

  constructor(
    private readonly deployments: Deployments,
    private readonly stages: readonly DerivedStage[],
  ) {}

  async configure(tx: ReadTransaction, container: Named, stored: StoredConfig, tag: string): Promise<Configured> {
    let deployment = await this.deployments.tagged(tx, container.appId, tag);
    // While this transaction waited for the row's lock, its holder may have followed a later deploy.
    if ((stored.progress?.generation ?? 0) > (deployment?.generation ?? 0)) {
      deployment = await this.deployments.latest(container.appId, tx);
    }
    return this.under(deployment, container, stored);
  }

  /** The template that it was made from, or else its alias's. */
  templateFor(deployment: Deployment | undefined, alias: string | null, pinned?: string): DeployedTemplate | undefined {
    if (!deployment) return undefined;
    const template = pinned === undefined ? undefined : this.deployments.templateOf(deployment, pinned);
    const name = template || alias === null ? undefined : templateOfAlias(deployment.declarations, alias);
    return name === undefined ? template : this.deployments.templateOf(deployment, name);
  }

  under(deployment: Deployment | undefined, { alias }: Named, stored: StoredConfig): Configured {
    const template = this.templateFor(deployment, alias, stored.template);
    if (!deployment || (!template && !stored.progress)) return ungoverned(stored);
    const { template: _, progress: __, ...own } = stored;
    const config = template
      ? { ...own, collections: template.collections, syncSettings: { ...own.syncSettings, ...template.syncSettings } }
      : own;
    const isCurrent =
      stored.progress?.generation === deployment.generation && stored.progress.template === (template?.name ?? null);
    const progress = isCurrent
      ? (stored.progress as Progress)
      : this.#next(deployment, template, alias, stored, config);
    const catchingUp = progress.walk && new Set(Object.keys(progress.walk.parts));
    return { config, template, stored, progress, catchingUp };
  }

  #next(
    deployment: Deployment,
    template: DeployedTemplate | undefined,
    alias: string | null,
    stored: StoredConfig,
    config: ContainerConfig,
  ): Progress {
    const before = stored.progress;
    const had = before?.built ?? this.#partsOf(stored, undefined);
    const wanted = Object.entries(this.#partsOf(config, template));
    const built = Object.fromEntries(wanted.filter(([part, signature]) => had[part] === signature));
    const parts = Object.fromEntries(wanted.filter(([part]) => !Object.hasOwn(built, part)));
    const dropped = Object.keys(had).filter((part) => !Object.hasOwn(built, part));
    const wasGoverned = before !== undefined && before.template !== null;
    return {
      generation: deployment.generation,
      template: template?.name ?? null,
      unstampedVersion: wasGoverned ? before.unstampedVersion : governedSince(deployment, template, alias),
      built,
      walk: nextWalk(before?.walk, parts, dropped),
    };
  }

  #partsOf(config: ContainerConfig, template: DeployedTemplate | undefined): DerivedParts {
    let parts = this.#parts.get(config.collections);
    if (parts) return parts;
    const derived = this.stages
      .flatMap((stage) => stage.partsOf(config))
      .map(({ name, definition, collections }) => {
        const shapes = collections.map((collection) => template?.shapeOf(collection) ?? "");
        return [name, digestOf([definition, shapes])];
      });
    const records = [...(template?.shapes ?? [])].map(([collection, shape]) => [recordsPart(collection), shape]);
    parts = Object.fromEntries([...derived, ...records]) as DerivedParts;
    this.#parts.set(config.collections, parts);
    return parts;
  }
}

function ungoverned(stored: StoredConfig): Configured {
  return { config: stored, template: undefined, stored: undefined, progress: undefined, catchingUp: undefined };
}

function governedSince(deployment: Deployment, template: DeployedTemplate | undefined, alias: string | null): number {
  const patterns = Object.entries(template?.lineage.aliasesSince ?? {});
  const since = patterns.filter(([pattern]) => alias !== null && matchesAlias(pattern, alias));
  return Math.min(deployment.declarations.version, ...since.map(([, version]) => version));
}

/** A walk for the very same parts goes on from where it is. */
function nextWalk(walk: Walk | undefined, parts: DerivedParts, dropped: readonly string[]): Walk | undefined {
  const goesOn = walk !== undefined && digestOf(walk.parts) === digestOf(parts);
  const restarted = goesOn ? [] : Object.keys({ ...walk?.parts, ...parts });
  const uncleared = [...new Set([...(walk?.uncleared ?? []), ...dropped, ...restarted])];
  if (uncleared.length === 0 && Object.keys(parts).length === 0) return undefined;
  return { parts, uncleared, at: goesOn ? walk.at : 0 };
}

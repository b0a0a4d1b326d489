import { createHash, randomInt } from "node:crypto";
import { quote, TidemarkError } from "../../../core/errors.ts";
import { containerIdOf } from "../../../core/ids.ts";
import type { ContainerKind, Role } from "../../../core/model.ts";
import { weigh } from "../../access/budgets/weigh.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import { isOwnApp } from "../../access/grants.ts";
import type { Access } from "../../access/index.ts";
import { stampRowRules } from "../../access/row-rules.ts";
import { verified } from "../../access/verified-caller.ts";
import type { Settings } from "../../settings/index.ts";
import { configJson } from "../../store/config-json.ts";
import type { Container, StoredConfig, SyncSettings } from "../../store/container.ts";
import type { ContainerStore } from "../../store/containers.ts";
import { deleteContainer, insertContainer, randomTag, withProgress } from "../../store/containers.ts";
import type { Deployment } from "../../store/definitions/deployments.ts";
import { claimId, isClaimed } from "../../store/sharing/claimed-ids.ts";
import type { Store, WriteTransaction } from "../../store/store.ts";
import type { Commits } from "../commit/commits.ts";
import type { Catalog } from "../live/catalog.ts";
import type { Feed } from "../live/feed.ts";
import { checkPageSize } from "../pull/pages.ts";
import { resendResumed } from "../pull/resume.ts";
import type { ConfigurationStage, PathResolver } from "../stages.ts";
import {
  checkAlias,
  checkContainer,
  checkedPoint,
  DEFAULT_SYNC_SETTINGS,
  type Given,
  type LocationPointInput,
  mergeSyncSettings,
} from "./configuration.ts";
import type { Deployments } from "./deployments.ts";
import { authorize, type Directory, isContainerId, type Opened } from "./directory.ts";
import type { Governor } from "./templates/governor.ts";
import {
  admitAliasOf,
  kindUnder,
  ownPart,
  ownSettings,
  requireCreator,
  requireTemplateKept,
  requireTemplateSettings,
  withFirstGrants,
} from "./templates/restrictions.ts";
import type { DeployedTemplate } from "./templates/template.ts";
import type { Upkeep } from "./upkeep.ts";

export type NewContainer = Given<{
  alias: string;
  key: string;
  template: string;
  title: string;
  kind: ContainerKind;
  location: string;
  locationPoint: LocationPointInput;
  syncSettings: Given<SyncSettings>;
}>;

export type ContainerChanges = Partial<Pick<Container, "alias" | "title" | "location" | "config">>;

export interface ContainerList {
  items: Opened[];
  cursor: string | null;
  hasMore: boolean;
}

interface ContainersDeps {
  settings: Settings;
  store: Store;
  containerStore: ContainerStore;
  configurationStages: readonly ConfigurationStage[];
  paths: PathResolver;
  deployments: Deployments;
  governor: Governor;
  access: Pick<Access, "admitAlias" | "admitContainer" | "aliasOwner" | "listContainers">;
  directory: Directory;
  commits: Commits;
  feed: Feed;
  catalog: Catalog;
  upkeep: Upkeep;
}

/** Creates, finds, reconfigures and deletes containers. */
export class Containers {
  constructor(private readonly deps: ContainersDeps) {}

  /** NOT_FOUND alike for one that is missing and one that is not shared; FORBIDDEN for too low a role. */
  open(caller: Caller, ref: string, minimum: Role): Promise<Opened> {
    return this.deps.directory.open(caller, ref, minimum);
  }

  /** Undefined unless the caller can see it. */
  async find(caller: Caller, ref: string): Promise<Opened | undefined> {
    const container = await this.deps.directory.find(caller, ref);
    const rights = container && caller.rightsIn(container);
    return container && rights && rights.role !== "NONE" ? { container, rights } : undefined;
  }

  /** With no access check, for code that has no caller yet. */
  byId(id: string): Promise<Container | undefined> {
    return isContainerId(id) ? this.deps.containerStore.byId(this.deps.store, id) : Promise.resolve(undefined);
  }

  async list(caller: Caller, first: number, after: string | null, work: Work): Promise<ContainerList> {
    checkPageSize(first, "first", this.deps.settings);
    if (after !== null && !isContainerId(after)) {
      throw new TidemarkError("BAD_INPUT", "`after` is not a cursor that a page of containers gave.");
    }
    const ids = await this.deps.access.listContainers(caller, first + 1, after ?? "");
    const items: Opened[] = [];
    const counted = new Set<unknown>();
    for (const id of ids.slice(0, first)) {
      await work.pace();
      const opened = await this.find(caller, id);
      if (!opened) continue;
      // Containers that follow one template share their collections' settings.
      const { collections, grants, models } = opened.container.config;
      for (const part of [...collections, grants, models]) {
        if (!counted.has(part)) work.hold(weigh(part));
        counted.add(part);
      }
      items.push(opened);
    }
    return { items, cursor: ids.slice(0, first).at(-1) ?? after, hasMore: ids.length > first };
  }

  async create(caller: Caller, input: NewContainer): Promise<Opened> {
    if (input.key != null) {
      const id = idForKey(input.key, input.alias);
      const made = (await isClaimed(this.deps.store, id)) ? undefined : await this.#insert(caller, input, id);
      return made ?? this.open(caller, id, "VIEWER");
    }
    const created = await this.#insert(caller, input);
    if (!created) throw aliasTaken(input.alias ?? "");
    return created;
  }

  /** The container with this alias, made if there is none. Of two callers that race, one makes it. */
  async openOrCreate(caller: Caller, input: NewContainer): Promise<Opened> {
    const { alias } = input;
    if (alias == null) throw new TidemarkError("BAD_INPUT", "openContainer needs an alias.");
    if (input.key != null) throw new TidemarkError("BAD_INPUT", "openContainer takes no key. Use createContainer.");
    const found =
      (await this.find(caller, alias)) ?? (isContainerId(alias) ? undefined : await this.#insert(caller, input));
    const opened = found ?? (await this.open(caller, alias, "VIEWER"));
    if (input.template != null && opened.container.template?.name !== input.template) {
      throw new TidemarkError("BAD_INPUT", `${quote(alias)} exists, and does not follow ${quote(input.template)}.`);
    }
    return opened;
  }

  /** `change` runs under the lock, and may run twice. */
  reconfigure(
    caller: Caller,
    ref: string,
    minimum: Role,
    change: (container: Container, tx: WriteTransaction) => ContainerChanges | Promise<ContainerChanges>,
  ): Promise<Opened> {
    const { settings, paths, configurationStages } = this.deps;
    return this.deps.commits.locked(caller, ref, minimum, () => ({
      alone: true,
      run: async (ledger, { container: before, rights }) => {
        const changed = { ...before, ...(await change(before, ledger.tx)) };
        requireTemplateKept(before, changed.config);
        if (changeableParts(changed) === changeableParts(before)) return { container: before, rights };
        const after = await this.#changed(ledger.tx, caller, before, changed);
        checkContainer(after, settings);
        if (!(await this.deps.containerStore.save(ledger.tx, after))) throw aliasTaken(after.alias ?? "");
        for (const stage of configurationStages) await stage(ledger.tx, before, after);
        ledger.reconfigured(after);
        await resendResumed({ settings, paths }, ledger, before, { caller, rights, deviceId: null });
        const { container } = ledger;
        ledger.afterwards.push(await this.deps.catalog.note(ledger.tx, before, container), () =>
          this.deps.upkeep.expectPurge(container),
        );
        return { container, rights: caller.rightsIn(container) };
      },
    }));
  }

  async remove(caller: Caller, ref: string): Promise<void> {
    await this.deps.commits.locked(caller, ref, "OWNER", () => ({
      alone: true,
      run: async ({ tx, container, afterwards }) => {
        await deleteContainer(tx, container.id);
        afterwards.push(await this.deps.catalog.note(tx, container, undefined), () => {
          this.deps.directory.forget(container.id);
          this.deps.feed.wake(container.id);
          this.deps.upkeep.expectSweep();
        });
      },
    }));
  }

  async #changed(tx: WriteTransaction, caller: Caller, before: Container, changed: Container): Promise<Container> {
    const { access, settings, deployments, governor } = this.deps;
    const { alias } = changed;
    const after = { ...changed, configVersion: before.configVersion + 1 };
    const deployment = await deployments.latest(before.appId, tx);
    let stored = ownPart(before, stampRowRules(before, changed.config));
    if (alias !== before.alias) {
      if (alias !== null) checkAlias(alias, settings);
      access.admitAlias(caller, before, alias);
      admitAliasOf(governor.templateFor(deployment, alias), before, isOwnApp(verified(caller), before));
      after.aliasOwner = alias === null ? "" : access.aliasOwner(caller, alias);
      // Another alias is no way out of a template.
      if (before.template) stored = { ...stored, template: before.template.name };
    }
    return following({ ...after, ...governor.under(deployment, after, stored) });
  }

  #templateAsked(
    deployment: Deployment | undefined,
    { alias, template: name }: NewContainer,
  ): DeployedTemplate | undefined {
    const ofAlias = this.deps.governor.templateFor(deployment, alias ?? null);
    if (name == null) return ofAlias;
    const template = this.deps.governor.templateFor(deployment, null, name);
    if (!template) {
      const names = Object.keys(deployment?.declarations.templates ?? {}).map(quote);
      const known = deployment
        ? `It has ${names.join(", ") || "none"}`
        : "Deploy its definition with `tidemark deploy`";
      throw new TidemarkError("BAD_INPUT", `The app has no template ${quote(name)}. ${known}.`);
    }
    if (ofAlias && ofAlias !== template) {
      throw new TidemarkError(
        "BAD_INPUT",
        `Alias ${quote(alias ?? "")} belongs to the template ${quote(ofAlias.name)}.`,
      );
    }
    return template;
  }

  /** Undefined if the alias, or the id that a key gave, is taken. */
  async #insert(caller: Caller, input: NewContainer, keyedId?: string): Promise<Opened | undefined> {
    const { access, settings, store, configurationStages, deployments, governor } = this.deps;
    const alias = input.alias ?? null;
    if (alias !== null) checkAlias(alias, settings);
    const deployment = await deployments.latest(caller.appId);
    const template = this.#templateAsked(deployment, input);
    const kind = template ? kindUnder(template, input.kind ?? "RECORDS") : (input.kind ?? "RECORDS");
    const startWith = { ...DEFAULT_SYNC_SETTINGS, ...template?.syncSettings };
    const syncSettings = mergeSyncSettings(startWith, input.syncSettings, kind, settings);
    if (template) {
      requireCreator(template, verified(caller));
      requireTemplateSettings(template, syncSettings);
      const { refusal } = template.viewAt(caller.appVersion);
      if (refusal) throw refusal;
    }
    const creator = await access.admitContainer(caller, alias, template !== undefined);
    const grants = template ? withFirstGrants(template, creator) : creator;
    const own = template ? ownSettings(template, syncSettings, DEFAULT_SYNC_SETTINGS) : syncSettings;
    const stored: StoredConfig = { syncSettings: own, collections: [], grants, models: null };
    if (input.locationPoint) stored.locationPoint = checkedPoint(input.locationPoint);
    if (input.template != null) stored.template = input.template;
    const now = Date.now();
    const container = following({
      id: keyedId ?? newContainerId(now),
      appId: caller.appId,
      alias,
      aliasOwner: alias === null ? "" : access.aliasOwner(caller, alias),
      createdBy: caller.identity,
      title: input.title ?? null,
      kind,
      location: input.location ?? null,
      createdAt: now,
      lastChangedAt: now,
      revision: 0,
      position: 0,
      epoch: randomTag(),
      purgedThrough: 0,
      bytes: 0,
      configVersion: 1,
      ...governor.under(deployment, { appId: caller.appId, alias }, stored),
    });
    if (caller.rightsIn(container).role === "NONE" && verified(caller).kind === "PUBLIC") throw unreachable();
    checkContainer(container, settings);
    const announce = await store.write(async (tx) => {
      if (keyedId !== undefined && !(await claimId(tx, keyedId))) return undefined;
      if (!(await insertContainer(tx, container))) return undefined;
      for (const stage of configurationStages) await stage(tx, undefined, container);
      return this.deps.catalog.note(tx, undefined, container);
    });
    announce?.();
    return announce && authorize(caller, container, container.id, "VIEWER");
  }
}

function changeableParts({ alias, title, location, config, template }: Container): string {
  return JSON.stringify([alias, title, location]) + configJson(template ? { ...config, collections: [] } : config);
}

function following(container: Container): Container {
  return container.progress ? withProgress(container, container.progress) : container;
}

function unreachable(): TidemarkError {
  return new TidemarkError("FORBIDDEN", 'Sign in to create this container: its template grants nothing to "PUBLIC".');
}

/** The time comes first, so that lists are in the order of creation. An id is a name, not a secret. */
function newContainerId(now: number): string {
  const part = (value: number) => value.toString(36).padStart(8, "0").slice(-8);
  return `c_${part(now)}${part(randomInt(36 ** 8))}`;
}

/** A digest, so that nobody can choose an id which others have known, such as that of a deleted container. */
function idForKey(key: string, alias: NewContainer["alias"]): string {
  if (alias != null) throw new TidemarkError("BAD_INPUT", "Give a key or an alias, and not both.");
  if (!/^[\w-]{22,128}$/.test(key)) {
    throw new TidemarkError("BAD_INPUT", "A key is 22 to 128 random letters, digits, hyphens or underscores.");
  }
  return containerIdOf(createHash("sha256").update(key).digest());
}

function aliasTaken(alias: string): TidemarkError {
  return new TidemarkError("ALREADY_EXISTS", `A container already has the alias ${quote(alias)}. Use openContainer.`);
}

import { randomInt } from "node:crypto";
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { ContainerKind, Role } from "../../../core/model.ts";
import type { Caller } from "../../access/caller.ts";
import type { Access } from "../../access/index.ts";
import { stampRowRules } from "../../access/row-rules.ts";
import type { Settings } from "../../settings/index.ts";
import type { Container, SyncSettings } from "../../store/container.ts";
import type { ContainerStore } from "../../store/containers.ts";
import { deleteContainer, insertContainer, randomTag, saveConfiguration } from "../../store/containers.ts";
import type { Store } from "../../store/store.ts";
import type { Commits } from "../commit/commits.ts";
import type { Catalog } from "../live/catalog.ts";
import type { Feed } from "../live/feed.ts";
import { checkPageSize } from "../pull/pages.ts";
import { resendResumed } from "../pull/resume.ts";
import type { ConfigurationStage, PathResolver } from "../stages.ts";
import { checkAlias, checkContainer, DEFAULT_SYNC_SETTINGS, type Given, mergeSyncSettings } from "./configuration.ts";
import { authorize, type Directory, isContainerId, type Opened } from "./directory.ts";
import type { Upkeep } from "./upkeep.ts";

export type NewContainer = Given<{
  alias: string;
  title: string;
  kind: ContainerKind;
  location: string;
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

  async list(caller: Caller, first: number, after: string | null): Promise<ContainerList> {
    checkPageSize(first, "first", this.deps.settings);
    if (after !== null && !isContainerId(after)) {
      throw new TidemarkError("BAD_INPUT", "`after` is not a cursor that a page of containers gave.");
    }
    const ids = await this.deps.access.listContainers(caller, first + 1, after ?? "");
    const items: Opened[] = [];
    for (const id of ids.slice(0, first)) {
      const opened = await this.find(caller, id);
      if (opened) items.push(opened);
    }
    return { items, cursor: ids.slice(0, first).at(-1) ?? after, hasMore: ids.length > first };
  }

  async create(caller: Caller, input: NewContainer): Promise<Opened> {
    const created = await this.#insert(caller, input);
    if (!created) throw aliasTaken(input.alias ?? "");
    return created;
  }

  /** The container with this alias, made if there is none. Of two callers that race, one makes it. */
  async openOrCreate(caller: Caller, input: NewContainer): Promise<Opened> {
    const { alias } = input;
    if (alias == null) throw new TidemarkError("BAD_INPUT", "openContainer needs an alias.");
    const found =
      (await this.find(caller, alias)) ?? (isContainerId(alias) ? undefined : await this.#insert(caller, input));
    return found ?? this.open(caller, alias, "VIEWER");
  }

  /** `change` runs under the lock, and may run twice. */
  reconfigure(
    caller: Caller,
    ref: string,
    minimum: Role,
    change: (container: Container) => ContainerChanges,
  ): Promise<Opened> {
    const { access, settings, paths, configurationStages } = this.deps;
    return this.deps.commits.locked(caller, ref, minimum, () => ({
      alone: true,
      run: async (ledger, { container: before, rights }) => {
        const changed = { ...before, ...change(before) };
        if (JSON.stringify(changed) === JSON.stringify(before)) return { container: before, rights };
        const after = {
          ...changed,
          config: stampRowRules(before, changed.config),
          configVersion: before.configVersion + 1,
        };
        if (after.alias !== before.alias) {
          if (after.alias !== null) checkAlias(after.alias, settings);
          access.admitAlias(caller, before, after.alias);
          after.aliasOwner = after.alias === null ? "" : access.aliasOwner(caller, after.alias);
        }
        checkContainer(after, settings);
        if (!(await saveConfiguration(ledger.tx, after))) throw aliasTaken(after.alias ?? "");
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

  /** Undefined if the alias is taken. */
  async #insert(caller: Caller, input: NewContainer): Promise<Opened | undefined> {
    const { access, settings, store, configurationStages } = this.deps;
    const alias = input.alias ?? null;
    const kind = input.kind ?? "RECORDS";
    if (alias !== null) checkAlias(alias, settings);
    const syncSettings = mergeSyncSettings(DEFAULT_SYNC_SETTINGS, input.syncSettings, kind, settings);
    const grants = await access.admitContainer(caller, alias);
    const now = Date.now();
    const container: Container = {
      id: newContainerId(now),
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
      config: { syncSettings, collections: [], grants, models: null },
    };
    checkContainer(container, settings);
    const announce = await store.write(async (tx) => {
      if (!(await insertContainer(tx, container))) return undefined;
      for (const stage of configurationStages) await stage(tx, undefined, container);
      return this.deps.catalog.note(tx, undefined, container);
    });
    announce?.();
    return announce && authorize(caller, container, container.id, "VIEWER");
  }
}

/** The time comes first, so that lists are in the order of creation. An id is a name, not a secret. */
function newContainerId(now: number): string {
  const part = (value: number) => value.toString(36).padStart(8, "0").slice(-8);
  return `c_${part(now)}${part(randomInt(36 ** 8))}`;
}

function aliasTaken(alias: string): TidemarkError {
  return new TidemarkError("ALREADY_EXISTS", `A container already has the alias ${quote(alias)}. Use openContainer.`);
}

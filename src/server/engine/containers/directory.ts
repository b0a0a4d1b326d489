import { LRUCache } from "lru-cache";
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Role } from "../../../core/model.ts";
import { checkName } from "../../../core/values.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import type { Access } from "../../access/index.ts";
import { INHERITED_PART } from "../../access/inheritance.ts";
import type { Settings } from "../../settings/index.ts";
import { configJson } from "../../store/config-json.ts";
import type { Container, ContainerConfig } from "../../store/container.ts";
import type { ContainerKey, ContainerStore } from "../../store/containers.ts";
import type { ReadTransaction, Store } from "../../store/store.ts";
import type { SyncEvents } from "../events.ts";

export interface Opened {
  container: Container;
  rights: Rights;
}

const RANK: Record<Role, number> = { NONE: 0, VIEWER: 1, EDITOR: 2, OWNER: 3 };

/** No alias may have this form, so a reference is never ambiguous. */
export function isContainerId(ref: string): boolean {
  return /^c_[0-9a-z]{16}$/.test(ref);
}

export function containerNotFound(ref: string): TidemarkError {
  return new TidemarkError("NOT_FOUND", `There is no container ${quote(ref)}, or it is not shared with you.`, {
    container: ref,
  });
}

export function hasRole(rights: Rights, minimum: Role): boolean {
  return RANK[rights.role] >= RANK[minimum];
}

/** A container that the caller may not see is answered as one that does not exist. */
export function authorize(caller: Caller, container: Container | undefined, ref: string, minimum: Role): Opened {
  const rights = container && caller.rightsIn(container);
  if (!container || !rights || rights.role === "NONE") throw containerNotFound(ref);
  if (rights.view?.refusal) throw rights.view.refusal;
  if (!hasRole(rights, minimum)) {
    throw new TidemarkError("FORBIDDEN", `This needs the role ${minimum} in ${quote(ref)}; yours is ${rights.role}.`);
  }
  return { container, rights };
}

export function syncIsOn({ container, rights }: Opened): boolean {
  return container.config.syncSettings.enabled && rights.syncAllowed;
}

export function requireSync(opened: Opened, ref: string): void {
  if (syncIsOn(opened)) return;
  const subject = opened.rights.syncAllowed ? `container ${quote(ref)}` : "this token or app, or its user";
  throw new TidemarkError("SYNC_DISABLED", `Sync is off for ${subject}. Direct reads and writes still work.`);
}

interface DirectoryDeps {
  settings: Settings;
  store: Store;
  containerStore: ContainerStore;
  access: Pick<Access, "aliasOwner">;
  events: SyncEvents;
}

/** Finds containers by id or alias. */
export class Directory {
  readonly #recent = new LRUCache<string, Container>({
    max: 5000,
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: ({ config, stored }) => sizeOf(stored ?? config),
  });
  readonly #idsByAlias = new LRUCache<string, string>({ max: 5000 });

  constructor(private readonly deps: DirectoryDeps) {}

  async find(caller: Caller, ref: string): Promise<Container | undefined> {
    return this.#noted(await this.deps.containerStore.find(this.deps.store, this.#keyOf(caller, ref)));
  }

  async open(caller: Caller, ref: string, minimum: Role): Promise<Opened> {
    return authorize(caller, await this.find(caller, ref), ref, minimum);
  }

  /** As of the snapshot from which a sync page is read. */
  async openForPage(snapshot: ReadTransaction, caller: Caller, ref: string): Promise<Opened> {
    const container = await this.deps.containerStore.find(snapshot, this.#keyOf(caller, ref));
    return authorize(caller, this.#noted(container), ref, "VIEWER");
  }

  #noted(container: Container | undefined): Container | undefined {
    if (container?.catchingUp?.has(INHERITED_PART)) this.deps.events.emit("awaited", container);
    return container;
  }

  #keyOf(caller: Caller, ref: string): ContainerKey {
    if (isContainerId(ref)) return { id: ref };
    checkName(ref, "A container's id or alias", this.deps.settings);
    return { appId: caller.appId, aliasOwner: this.deps.access.aliasOwner(caller, ref), alias: ref };
  }

  /** The container that `ref` named at this server's last commit, if the caller had the role. Check it under the lock. */
  guess(caller: Caller, ref: string, minimum: Role): Container | undefined {
    const id = isContainerId(ref)
      ? ref
      : this.#idsByAlias.get(aliasKey(caller.appId, this.deps.access.aliasOwner(caller, ref), ref));
    const container = id === undefined ? undefined : this.#recent.get(id);
    return container && hasRole(caller.rightsIn(container), minimum) ? container : undefined;
  }

  /** Whether `ref` still names the container for this caller. */
  names(caller: Caller, ref: string, { id, alias, appId, aliasOwner }: Container): boolean {
    if (ref === id) return true;
    return ref === alias && appId === caller.appId && aliasOwner === this.deps.access.aliasOwner(caller, ref);
  }

  lastSeen(id: string): Container | undefined {
    return this.#recent.peek(id);
  }

  forget(id: string): void {
    this.#recent.delete(id);
    this.deps.containerStore.forget(id);
  }

  remember(container: Container): void {
    const { id, appId, aliasOwner, alias } = container;
    this.#recent.set(id, container);
    this.#noted(container);
    if (alias !== null) this.#idsByAlias.set(aliasKey(appId, aliasOwner, alias), id);
  }
}

const CONFIG_SIZES = new WeakMap<ContainerConfig, number>();

function sizeOf(config: ContainerConfig): number {
  const size = CONFIG_SIZES.get(config) ?? configJson(config).length;
  CONFIG_SIZES.set(config, size);
  return size;
}

function aliasKey(appId: string, owner: string, alias: string): string {
  return `${appId}\0${owner}\0${alias}`;
}

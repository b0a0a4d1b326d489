import { randomBytes } from "node:crypto";
import { badInput, quote, TidemarkError } from "../../core/errors.ts";
import { APP_LIMITS, type AppLimits } from "../settings/access-limits.ts";
import { deleteApp, insertApp, readApps, updateApp } from "../store/access/apps.ts";
import { containersOfApp } from "../store/access/grants.ts";
import { revokeTokens } from "../store/access/tokens.ts";
import { countBytes, countContainers, countRetainedBytes } from "../store/access/usage.ts";
import { deleteAccountsOfApp } from "../store/accounts/users.ts";
import type { Store } from "../store/store.ts";
import { type App, type AppSettings, appFromRow, appToRow, DEFAULT_APP, DEFAULT_APP_SETTINGS } from "./app.ts";
import { type AppChanges, changeApp } from "./app-settings.ts";
import type { Caller } from "./caller.ts";
import type { KeySets } from "./key-sets.ts";
import { checkedName } from "./names.ts";
import { forbidden } from "./refusals.ts";
import type { Registry } from "./registry.ts";
import { hashSecret, newAppKey, newSecret } from "./secrets.ts";
import { requireAdmin, verified } from "./verified-caller.ts";

export interface NewApp {
  id: string;
  key: string;
  secret: string;
}

export function newApp(id: string, name: string, secretHash: string): App {
  return { id, name, key: newAppKey(), secretHash, settings: DEFAULT_APP_SETTINGS, createdAt: Date.now() };
}

function noSuchApp(id: string): TidemarkError {
  return new TidemarkError("NOT_FOUND", `There is no app ${quote(id)}.`);
}

export class Apps {
  constructor(
    private readonly store: Store,
    private readonly registry: Registry,
    private readonly keySets: Pick<KeySets, "admit">,
  ) {}

  get(id: string): App | undefined {
    return this.registry.app(id);
  }

  /** The app that the caller may manage: its own, or any for the admin. Another app's id reads as unknown. */
  async managedBy(caller: Caller, id?: string | null): Promise<App> {
    const { kind } = verified(caller);
    if (kind !== "ADMIN" && kind !== "APP") throw forbidden("This needs the app's secret, or the admin key.");
    const wanted = id ?? caller.appId;
    if (kind === "ADMIN" && !this.get(wanted)) await this.registry.refresh();
    const app = kind === "ADMIN" || wanted === caller.appId ? this.get(wanted) : undefined;
    if (!app) throw noSuchApp(wanted);
    return app;
  }

  async list(caller: Caller): Promise<App[]> {
    requireAdmin(caller, "list apps");
    await this.registry.refresh();
    return this.registry.apps();
  }

  limits({ id }: App): AppLimits {
    return Object.fromEntries(APP_LIMITS.map((name) => [name, this.registry.limit(id, name)])) as AppLimits;
  }

  async usage({ id: appId }: App): Promise<{ containers: number; bytes: number; retainedBytes: number }> {
    return {
      containers: await countContainers(this.store, { appId }),
      bytes: await countBytes(this.store, { appId }),
      retainedBytes: await countRetainedBytes(this.store, { appId }),
    };
  }

  async create(caller: Caller, name: string): Promise<NewApp> {
    requireAdmin(caller, "create an app");
    const secret = newSecret("secret");
    const app = newApp(
      `app_${randomBytes(10).toString("hex")}`,
      checkedName("An app's name", name),
      hashSecret(secret),
    );
    await this.registry.change((tx) => insertApp(tx, appToRow(app)));
    return { id: app.id, key: app.key, secret };
  }

  async update(caller: Caller, id: string | null | undefined, changes: AppChanges): Promise<App> {
    const managed = await this.managedBy(caller, id);
    const byAdmin = verified(caller).kind === "ADMIN";
    // Before the transaction, which must not wait for the network.
    if (changes.identityProviders && changes.checkKeys !== false) {
      const wanted = changeApp(managed, changes, byAdmin).settings.identityProviders;
      await this.keySets.admit(wanted, managed.settings.identityProviders);
    }
    return this.registry.change(async (tx) => {
      const apps = (await readApps(tx)).map(appFromRow);
      const next = changeApp(find(apps, managed.id), changes, byAdmin);
      checkProvidersAreUnique(apps.map((app) => (app.id === next.id ? next : app)));
      await updateApp(tx, appToRow(next));
      return next;
    });
  }

  /** For settings that a feature has checked itself. */
  async changeSettings(
    caller: Caller,
    id: string | null | undefined,
    change: (settings: AppSettings) => AppSettings,
  ): Promise<App> {
    const managed = await this.managedBy(caller, id);
    return this.registry.change(async (tx) => {
      const app = appFromRow(find(await readApps(tx), managed.id));
      const next = { ...app, settings: change(app.settings) };
      await updateApp(tx, appToRow(next));
      return next;
    });
  }

  /** The old secret stops at once. Users' tokens stay valid. */
  async rotateSecret(caller: Caller, id?: string | null): Promise<NewApp> {
    const managed = await this.managedBy(caller, id);
    if (verified(caller).tokenId !== null) throw forbidden("A token cannot rotate the secret that it stands in for.");
    if (managed.id === DEFAULT_APP) {
      throw badInput("The default app's secret is the admin key. Replace it with `tidemark admin-key`.");
    }
    const secret = newSecret("secret");
    await this.registry.change(async (tx, generation) => {
      await updateApp(tx, { ...find(await readApps(tx), managed.id), secretHash: hashSecret(secret) });
      await revokeTokens(tx, generation, { appId: managed.id, subject: null });
    });
    return { id: managed.id, key: managed.key, secret };
  }

  /** Deletes the app with its tokens, accounts and containers. If it is cut short, calling it again finishes the job. */
  async remove(caller: Caller, id: string, removeContainer: (id: string) => Promise<unknown>): Promise<boolean> {
    requireAdmin(caller, "delete an app");
    if (id === DEFAULT_APP) throw badInput("The default app cannot be deleted.");
    await this.registry.refresh();
    const existed = this.get(checkedName("An app's id", id)) !== undefined;
    if (existed) await this.registry.change((tx) => deleteApp(tx, id));
    await this.store.write((tx) => deleteAccountsOfApp(tx, id));
    for (;;) {
      const containers = await containersOfApp(this.store, id, 100);
      if (containers.length === 0) return existed;
      for (const container of containers) await removeContainer(container);
    }
  }
}

function find<Item extends { id: string }>(apps: readonly Item[], id: string): Item {
  const app = apps.find((candidate) => candidate.id === id);
  if (!app) throw noSuchApp(id);
  return app;
}

/** A provider's token does not name an app, so its issuer and audience must lead to one. */
function checkProvidersAreUnique(apps: readonly App[]): void {
  const seen = new Set<string>();
  for (const { issuer, audience } of apps.flatMap((app) => app.settings.identityProviders)) {
    const pair = JSON.stringify([issuer, audience]);
    if (seen.has(pair)) {
      throw new TidemarkError(
        "ALREADY_EXISTS",
        `The issuer ${quote(issuer)} is already trusted with the audience ${quote(audience)}. Give each app its own.`,
      );
    }
    seen.add(pair);
  }
}

import type { AccessSettings, AppLimit } from "../settings/access-limits.ts";
import { readApps } from "../store/access/apps.ts";
import { inNewGeneration, readState } from "../store/access/state.ts";
import { readRevokedSince } from "../store/access/tokens.ts";
import { readUserSyncSince, type UserSyncRow } from "../store/access/user-sync.ts";
import type { Bus } from "../store/bus.ts";
import type { Store, WriteTransaction } from "../store/store.ts";
import { type App, appFromRow, DEFAULT_APP } from "./app.ts";
import { hashSecret } from "./secrets.ts";

export const ACCESS_TOPIC = "access";

const NOBODY: ReadonlySet<string> = new Set();

/** The apps, keys, revocations and users' sync settings, held in memory so that checking a credential needs no database. */
export class Registry {
  signingKey = "";
  adminKeyHash: string | null = null;
  /** Called with the ids of the apps and the settings of the users that changed, after a refresh that found anything new. */
  onChange: (appIds: ReadonlySet<string>, users: readonly UserSyncRow[]) => void = () => {};

  #generation = -1;
  #apps = new Map<string, App>();
  #byKey = new Map<string, App>();
  #bySecretHash = new Map<string, App>();
  /** Token id to the time when it would have expired. */
  readonly #revoked = new Map<string, number>();
  /** Subjects, by app. */
  readonly #syncOff = new Map<string, Set<string>>();
  #running: Promise<void> = Promise.resolve();
  #queued: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    private readonly bus: Bus,
    readonly settings: AccessSettings,
  ) {}

  app(id: string): App | undefined {
    return this.#apps.get(id);
  }

  apps(): App[] {
    return [...this.#apps.values()];
  }

  appWithKey(key: string): App | undefined {
    return this.#byKey.get(key);
  }

  appWithSecretHash(hash: string): App | undefined {
    return hash === this.adminKeyHash ? this.app(DEFAULT_APP) : this.#bySecretHash.get(hash);
  }

  isRevoked(tokenId: string): boolean {
    return this.#revoked.has(tokenId);
  }

  usersWithSyncOff(appId: string): ReadonlySet<string> {
    return this.#syncOff.get(appId) ?? NOBODY;
  }

  limit(appId: string, name: AppLimit): number {
    return this.app(appId)?.settings.limits[name] ?? this.settings[name];
  }

  /** Changes apps or revokes tokens. This server obeys before it resolves; the others do when woken. */
  async change<Result>(work: (tx: WriteTransaction, generation: number) => Promise<Result>): Promise<Result> {
    const result = await inNewGeneration(this.store, work);
    this.bus.publish(ACCESS_TOPIC, "");
    await this.refresh();
    return result;
  }

  /** Resolves once all that was committed before the call is known. Concurrent calls share one read. */
  refresh(): Promise<void> {
    this.#queued ??= this.#running.then(() => {
      this.#queued = undefined;
      const loading = this.#load();
      this.#running = loading.catch(() => {});
      return loading;
    });
    return this.#queued;
  }

  forgetExpired(now: number): void {
    for (const [id, expiresAt] of this.#revoked) if (expiresAt <= now) this.#revoked.delete(id);
  }

  async #load(): Promise<void> {
    // The generation is read first, so what follows is at least as new.
    const state = await readState(this.store);
    if (state.generation === this.#generation) return;
    const apps = (await readApps(this.store)).map(appFromRow);
    const since = state.generation < this.#generation ? 0 : Math.max(this.#generation, 0);
    const revoked = await readRevokedSince(this.store, since);
    const users = await readUserSyncSince(this.store, since);

    const changed = apps.filter((app) => JSON.stringify(app) !== JSON.stringify(this.app(app.id)));
    this.#generation = state.generation;
    this.signingKey = state.signingKey;
    this.adminKeyHash = this.settings.adminKey ? hashSecret(this.settings.adminKey) : state.adminKeyHash;
    this.#apps = new Map(apps.map((app) => [app.id, app]));
    this.#byKey = new Map(apps.map((app) => [app.key, app]));
    this.#bySecretHash = new Map(apps.map((app) => [app.secretHash, app]));
    for (const { id, expiresAt } of revoked) this.#revoked.set(id, expiresAt);
    if (since === 0) this.#syncOff.clear();
    this.#noteUserSync(users);
    this.onChange(new Set(changed.map(({ id }) => id)), users);
  }

  #noteUserSync(users: readonly UserSyncRow[]): void {
    for (const { appId, subject, enabled } of users) {
      const off = this.#syncOff.get(appId) ?? new Set();
      if (enabled) off.delete(subject);
      else this.#syncOff.set(appId, off.add(subject));
    }
    for (const appId of this.#syncOff.keys()) if (!this.#apps.has(appId)) this.#syncOff.delete(appId);
  }
}

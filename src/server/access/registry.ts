import type { AccessSettings, AppLimit } from "../settings/access-limits.ts";
import { readApps } from "../store/access/apps.ts";
import { inNewGeneration, readState } from "../store/access/state.ts";
import { readRevokedSince } from "../store/access/tokens.ts";
import type { Bus } from "../store/bus.ts";
import type { Store, WriteTransaction } from "../store/store.ts";
import { type App, appFromRow, DEFAULT_APP } from "./app.ts";
import { hashSecret } from "./secrets.ts";

export const ACCESS_TOPIC = "access";

/** The apps, keys and revocations, held in memory so that checking a credential needs no database. */
export class Registry {
  signingKey = "";
  adminKeyHash: string | null = null;
  /** Called with the ids of the apps that changed, after a refresh that found anything new. */
  onChange: (appIds: ReadonlySet<string>) => void = () => {};

  #generation = -1;
  #apps = new Map<string, App>();
  #byKey = new Map<string, App>();
  #bySecretHash = new Map<string, App>();
  /** Token id to the time when it would have expired. */
  readonly #revoked = new Map<string, number>();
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

    const changed = apps.filter((app) => JSON.stringify(app) !== JSON.stringify(this.app(app.id)));
    this.#generation = state.generation;
    this.signingKey = state.signingKey;
    this.adminKeyHash = this.settings.adminKey ? hashSecret(this.settings.adminKey) : state.adminKeyHash;
    this.#apps = new Map(apps.map((app) => [app.id, app]));
    this.#byKey = new Map(apps.map((app) => [app.key, app]));
    this.#bySecretHash = new Map(apps.map((app) => [app.secretHash, app]));
    for (const { id, expiresAt } of revoked) this.#revoked.set(id, expiresAt);
    this.onChange(new Set(changed.map(({ id }) => id)));
  }
}

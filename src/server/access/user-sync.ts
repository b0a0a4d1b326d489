import { limitExceeded } from "../../core/limits.ts";
import { saveUserSync, subjectsWithSyncOff } from "../store/access/user-sync.ts";
import type { Store } from "../store/store.ts";
import type { Apps } from "./apps.ts";
import type { Caller } from "./caller.ts";
import { checkedName } from "./names.ts";
import type { Registry } from "./registry.ts";

/** For each app. Every server holds them all in memory. */
const MAX_USERS_WITH_SYNC_OFF = 250_000;

type AppId = string | null | undefined;

/** Turns sync off and on for one user, whichever token they come with. It takes the app's secret or the admin key. */
export class UserSync {
  constructor(
    private readonly store: Store,
    private readonly registry: Registry,
    private readonly apps: Pick<Apps, "managedBy">,
  ) {}

  async isEnabled(caller: Caller, app: AppId, subject: string): Promise<boolean> {
    const appId = await this.#appOfUser(caller, app, subject);
    return !this.registry.usersWithSyncOff(appId).has(subject);
  }

  async set(caller: Caller, app: AppId, subject: string, enabled: boolean): Promise<void> {
    const appId = await this.#appOfUser(caller, app, subject);
    const off = this.registry.usersWithSyncOff(appId);
    const isEnabled = !off.has(subject);
    if (enabled === isEnabled) return;
    if (!enabled && off.size >= MAX_USERS_WITH_SYNC_OFF) {
      const limit = `Sync can be off for ${MAX_USERS_WITH_SYNC_OFF} of an app's users.`;
      throw limitExceeded("usersWithSyncOff", `${limit} For more, mint their tokens with \`sync: false\`.`);
    }
    await this.registry.change((tx, generation) => saveUserSync(tx, generation, { appId, subject, enabled }));
  }

  async listOff(caller: Caller, query: { app?: AppId; first: number; after?: string | null }): Promise<string[]> {
    return subjectsWithSyncOff(this.store, {
      appId: (await this.apps.managedBy(caller, query.app)).id,
      after: query.after ? checkedName("The cursor", query.after, this.registry.settings.maxNameBytes) : "",
      first: query.first,
    });
  }

  /** Also catches up with what other servers have set. */
  async #appOfUser(caller: Caller, app: AppId, subject: string): Promise<string> {
    const { id } = await this.apps.managedBy(caller, app);
    checkedName("A subject", subject, this.registry.settings.maxNameBytes);
    await this.registry.refresh();
    return id;
  }
}

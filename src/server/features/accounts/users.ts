import { TidemarkError } from "../../../core/errors.ts";
import type { Caller } from "../../access/caller.ts";
import { checkedEmail } from "../../access/email.ts";
import { principalOfSubject, withGrant } from "../../access/grants.ts";
import type { Access } from "../../access/index.ts";
import { checkedName } from "../../access/names.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import { containersGrantedTo } from "../../store/access/grants.ts";
import {
  deleteUser,
  listUsers,
  PASSWORD_LOGIN,
  providersOfUser,
  type UserRow,
  userWithSubject,
} from "../../store/accounts/users.ts";
import { deleteInvitations, deleteInvitationsTo, readInvitations } from "../../store/sharing/invitations.ts";
import type { Store } from "../../store/store.ts";
import { type Account, accountOf } from "./account.ts";
import type { Sessions } from "./sessions.ts";
import { unshared } from "./unshare.ts";

type AppId = string | null | undefined;

interface UsersDeps {
  store: Store;
  access: Pick<Access, "apps" | "systemCaller" | "userSync">;
  containers: Containers;
  sessions: Sessions;
}

/** Finds and deletes an app's users. */
export class Users {
  constructor(private readonly deps: UsersDeps) {}

  async list(
    caller: Caller,
    query: { app?: AppId; email?: string | null; first: number; after?: string | null },
  ): Promise<Account[]> {
    const rows = await listUsers(this.deps.store, {
      appId: (await this.deps.access.apps.managedBy(caller, query.app)).id,
      email: query.email == null ? undefined : checkedEmail(query.email),
      after: query.after ? checkedName("The cursor", query.after) : "",
      first: query.first,
    });
    return rows.map(accountOf);
  }

  /** For the app's secret or the admin key. */
  async managedBy(caller: Caller, appId: AppId, subject: string): Promise<UserRow | null> {
    const app = await this.deps.access.apps.managedBy(caller, appId);
    return userWithSubject(this.deps.store, app.id, checkedName("A subject", subject));
  }

  async loginsOf(userId: string): Promise<string[]> {
    const providers = await providersOfUser(this.deps.store, userId);
    return providers.map((id) => (id === PASSWORD_LOGIN ? "password" : id)).sort();
  }

  /** The user goes last, so that a deletion which was cut short can be asked for again. */
  async remove(user: UserRow): Promise<void> {
    const { store, access, sessions } = this.deps;
    const { appId } = user;
    const { subject } = accountOf(user);
    await sessions.end(user, null);
    await this.#forEachContainer(appId, subject, (id) => this.#withdraw(appId, subject, id));
    await access.userSync.set(access.systemCaller(appId), appId, subject, true);
    await store.write(async (tx) => {
      // Those to an address that the user only claimed are someone else's.
      if (user.emailVerified) await deleteInvitationsTo(tx, appId, user.email);
      await deleteUser(tx, user.id);
    });
    // Another device may have signed in meanwhile.
    await sessions.end(user, null);
  }

  /** Ends all that the account shares, and its invitations. It deletes no container. */
  async unshare({ appId, subject }: UserRow): Promise<void> {
    if (subject === null) return;
    const { access, containers } = this.deps;
    await this.#forEachContainer(appId, subject, (id) =>
      containers.reconfigure(access.systemCaller(appId), id, "OWNER", async (container, tx) => {
        for (const { id: invitation, inviter } of await readInvitations(tx, { container: id })) {
          if (inviter.appId === appId && inviter.subject === subject)
            await deleteInvitations(tx, id, { id: invitation });
        }
        return { config: unshared(container, subject) };
      }),
    );
  }

  async #forEachContainer(appId: string, subject: string, act: (id: string) => Promise<unknown>): Promise<void> {
    for (let after = "", hasMore = true; hasMore; ) {
      const ids = await containersGrantedTo(this.deps.store, [principalOfSubject(appId, subject)], after, 100);
      for (const id of ids) await act(id).catch(unlessGone);
      hasMore = ids.length > 0;
      after = ids.at(-1) ?? after;
    }
  }

  /** Deletes a container that is personal, or that the user made and nobody else has. Leaves any other. */
  async #withdraw(appId: string, subject: string, id: string): Promise<void> {
    const { access, containers } = this.deps;
    const system = access.systemCaller(appId);
    const { container } = await containers.open(system, id, "OWNER");
    const isShared = container.config.grants.some((grant) => grant.kind !== "SUBJECT" || grant.id !== subject);
    const isTheirsAlone = !isShared && container.alias === null && container.createdBy === `user:${appId}:${subject}`;
    if (container.aliasOwner === subject || isTheirsAlone) return containers.remove(system, id);
    await containers.reconfigure(system, id, "OWNER", ({ config }) => ({
      config: withGrant(config, { kind: "SUBJECT", id: subject, role: "NONE" }),
    }));
  }
}

function unlessGone(error: unknown): void {
  if (!(error instanceof TidemarkError && error.code === "NOT_FOUND")) throw error;
}

import { quote } from "../../core/errors.ts";
import { onAbort } from "../../protocol/timing.ts";
import { addressOf } from "../address.ts";
import type { ClientOptions } from "../api/client.ts";
import type { DeviceUser, Extension } from "../api/extension.ts";
import { badInput } from "../errors.ts";
import type { Listeners } from "../listeners.ts";
import type { Storage } from "../storage/storage.ts";
import { dataNameOf, type SavedState } from "./saved.ts";
import { type DeviceSession, notSignedIn } from "./session.ts";

export interface ExtensionDeps {
  root: string;
  defaults: Partial<ClientOptions>;
  ready: Promise<void>;
  saved: SavedState;
  session: DeviceSession;
  changed: Listeners;
  storages: Set<Storage>;
  /** Is given each client that is closing because its user has gone. */
  onClosing(closed: Promise<void>): void;
}

/**
 * For one client. It serves the user who is signed in when it is first used, and no other: it closes when that user
 * signs out or another signs in. A session that merely ends leaves it open, to go on at the same user's next sign-in.
 */
export function extensionFor(deps: ExtensionDeps): Extension {
  const { saved, changed } = deps;
  let anonymous: DeviceUser | undefined;
  /** The name of the data that the client has opened. */
  let served: string | undefined;
  let servesAccount = false;

  function signedIn(): { name: string; session: string } | undefined {
    const { account } = saved.current;
    return account?.session ? { name: dataNameOf(saved.current, account.user), session: account.session } : undefined;
  }

  async function name(): Promise<string> {
    await deps.ready;
    await saved.read();
    const unnamed = served === undefined && !signedIn() ? await anonymous?.name() : undefined;
    served ??= signedIn()?.name ?? unnamed;
    if (served === undefined) throw notSignedIn();
    servesAccount ||= signedIn()?.name === served;
    return served;
  }

  async function token(): Promise<string> {
    const own = await name();
    // A sign-up or a reset ends the old tokens before its answer is here, and only that answer can give the next.
    await deps.session.settled();
    const account = signedIn();
    if (account?.name === own) return deps.session.tokenOf(account.session);
    if (anonymous && !servesAccount) return anonymous.token();
    throw notSignedIn();
  }

  function hasLostUser(): boolean {
    if (served === undefined) return false;
    const { account } = saved.current;
    const isSame = account !== null && dataNameOf(saved.current, account.user) === served;
    servesAccount ||= isSame;
    return !isSame && (servesAccount || signedIn() !== undefined);
  }

  return {
    defaults: deps.defaults,
    user(options, anonymousUser) {
      if (options.token || options.user)
        throw badInput('"auth" says who the user is, so it takes no "token" or "user".');
      if (addressOf(options.url).root !== deps.root) {
        throw badInput(`"auth" is for ${quote(deps.root)}, so it cannot be used with ${quote(options.url)}.`);
      }
      if (options.storage) deps.storages.add(options.storage);
      anonymous = anonymousUser;
      return { name, token };
    },
    connected(client, { signal, reconnect }) {
      let session = signedIn()?.session;
      const stop = changed.add(() => {
        const before = session;
        session = signedIn()?.session;
        if (hasLostUser()) deps.onClosing(client.close());
        else if (served !== undefined && session !== undefined && session !== before) reconnect();
      });
      onAbort(signal, stop);
    },
  };
}

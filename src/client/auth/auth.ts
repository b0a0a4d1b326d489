import type { TidemarkError } from "../../core/errors.ts";
import * as calls from "../../protocol/accounts/operations.generated.ts";
import { createCredentials } from "../../protocol/credentials.ts";
import { type Server, serverAt } from "../../protocol/server.ts";
import { ignore } from "../../protocol/timing.ts";
import { addressOf, refuseUnresolved } from "../address.ts";
import { type CarriesExtension, EXTENSION } from "../api/extension.ts";
import { connect } from "../client.ts";
import { badInput } from "../errors.ts";
import { Listeners, stable } from "../listeners.ts";
import { opaque } from "../opaque.ts";
import { indexedDbStorage } from "../storage/indexed-db.ts";
import { memoryStorage } from "../storage/memory.ts";
import type { Auth, AuthLink, AuthOptions, User } from "./api.ts";
import { extensionFor } from "./extension.ts";
import { hideLink, type MailLink, mailLinkIn, queryOf, stateIn, thisPage } from "./links.ts";
import { dataNameOf, SavedState } from "./saved.ts";
import { DeviceSession } from "./session.ts";

/** Signs users in to an app's accounts. Give the result to `connect` as `auth`. */
export function createAuth(options: AuthOptions): Auth {
  const { url, apiKey, timeoutMs } = options;
  if (!apiKey) throw badInput('createAuth needs the app\'s "apiKey". `tidemark app show` prints it, as "key".');
  const { root, isUnresolved } = addressOf(url);
  const storage = options.storage ?? (globalThis.indexedDB ? indexedDbStorage() : memoryStorage());
  const report = options.onError ?? console.error;
  const fetch = options.fetch ?? (isUnresolved ? refuseUnresolved : undefined);
  const server = serverAt({ url: root, credentials: createCredentials(undefined, apiKey), timeoutMs, fetch });
  const life = new AbortController();
  const { signal } = life;
  const request: Server["request"] = (operation, variables) => server.request(operation, variables, { signal });
  const changed = new Listeners(report);
  const saved = new SavedState(storage, JSON.stringify([root, apiKey, "account"]), announce);
  const storages = new Set([storage]);
  const deviceName = (options.device ?? globalThis.navigator?.userAgent)?.slice(0, 128) || undefined;
  const session = new DeviceSession({ server, apiKey, saved, deviceName, storages, signal });
  let clientsClosed: Promise<unknown> = Promise.resolve();
  let isReady = false;
  let user: User | null | undefined;
  let link: AuthLink | null = null;
  /** Its code is kept in memory only, and is not shown to the app. */
  let mailLink: MailLink | undefined;

  function announce(): void {
    const { account } = saved.current;
    if (isReady) user = account?.session ? stable(user ?? undefined, account.user) : null;
    changed.emit();
  }

  function showLink(next: AuthLink | null, fromMail?: MailLink): void {
    link = next;
    mailLink = fromMail;
    announce();
  }

  function showFailure(error: unknown): void {
    showLink({ action: "failed", error: error as TidemarkError });
  }

  async function enter(signIn: Parameters<DeviceSession["enter"]>[0]): Promise<User> {
    const entered = await session.enter(signIn);
    if (mailLink?.action === "verify") await verifyByLink(mailLink).catch(showFailure);
    else showLink(null);
    return user?.id === entered.id ? user : entered;
  }

  function verifyEmail(code: string): Promise<User> {
    return session.use(async (secret) => {
      const verified = await request(calls.VerifyEmailDocument, { session: secret, code });
      await session.note(secret, verified);
      return verified.user;
    });
  }

  async function verifyByLink(found: MailLink): Promise<void> {
    const { account } = await saved.read();
    if (!account?.session || account.user.email !== found.email) {
      return showLink({ action: "verify", email: found.email }, found);
    }
    await verifyEmail(found.code);
    showLink(null);
  }

  async function followLink(address: string): Promise<boolean> {
    const found = mailLinkIn(address);
    const { away } = await saved.read();
    if (found) {
      hideLink(address);
      if (found.action === "verify") await verifyByLink(found);
      else showLink({ action: "reset", email: found.email }, found);
    } else if (away && stateIn(address) === away.state) {
      hideLink(address);
      await saved.update(() => ({ away: null }));
      const answer = { provider: away.provider, page: away.page, flow: away.flow, query: queryOf(address) };
      await enter((device) => request(calls.SignInWithProviderDocument, { ...answer, device }));
    } else return false;
    return true;
  }

  async function followThisPage(): Promise<void> {
    if (globalThis.location?.href) await followLink(location.href).catch(showFailure);
  }

  async function load(): Promise<void> {
    await saved.read().then(followThisPage, report);
    isReady = true;
    announce();
    void catchUp();
  }

  /** Tells the server of sign-outs, and learns whether the session still stands. Offline, nothing changes. */
  async function catchUp(): Promise<void> {
    await Promise.all([session.endOld(), auth.token().catch(ignore)]);
  }

  async function leave(erase: boolean): Promise<void> {
    const before = await session.leave();
    await clientsClosed;
    if (!erase || !before.account) return;
    const name = dataNameOf(before, before.account.user);
    for (const each of storages) await connect({ url, apiKey, storage: each, user: name, autoStart: false }).clear();
  }

  const ready = load();
  const auth: Auth & CarriesExtension = {
    ready,
    get user() {
      return user;
    },
    get link() {
      return link;
    },
    /** Read once by each `connect`. */
    get [EXTENSION]() {
      const onClosing = (closed: Promise<void>): void => {
        clientsClosed = Promise.all([clientsClosed, closed.catch(report)]);
      };
      return extensionFor({ root, defaults: { apiKey, storage }, ready, saved, session, changed, storages, onClosing });
    },
    observe: (listener) => changed.follow(() => user, listener),
    observeLink: (listener) => changed.follow(() => link, listener),
    followLink,
    verifyEmail,
    token: () => session.use((secret) => session.tokenOf(secret)),

    signUp: ({ email, password, name, page = thisPage() }) =>
      enter((device) => request(calls.SignUpDocument, { email, password, name, page, device })),
    signIn: ({ email, password }) =>
      enter((device) => request(calls.SignInWithPasswordDocument, { email, password, device })),
    signInWithCode: ({ email, code, name }) =>
      enter((device) => request(calls.SignInWithCodeDocument, { email, code, name, device })),
    async signInWithProvider(provider, { page = thisPage() ?? undefined, redirect = true } = {}) {
      if (!page) throw badInput('Outside a browser, give the "page" that the provider sends the user back to.');
      const { started } = await request(calls.StartProviderSignInDocument, { provider, page });
      await saved.update(() => ({ away: { provider, page, flow: started.flow, state: stateIn(started.url) ?? "" } }));
      if (redirect) globalThis.location?.assign(started.url);
      return started.url;
    },
    async resetPassword({ password, email = mailLink?.email, code = mailLink?.code }) {
      if (!email || !code) throw badInput('Give "email" and "code", or open the link in the mail.');
      const input = { email, code, password, session: await session.secret() };
      return enter((device) => request(calls.ResetPasswordDocument, { ...input, device }));
    },

    async sendCode({ email }) {
      await request(calls.SendSignInCodeDocument, { email });
    },
    async sendPasswordReset({ email, page = thisPage() }) {
      await request(calls.SendPasswordResetDocument, { email, page, session: await session.secret() });
    },
    async sendVerification({ page = thisPage() } = {}) {
      await session.use((secret) => request(calls.SendEmailVerificationDocument, { session: secret, page }));
    },

    sessions: async () =>
      (await session.use((secret) => request(calls.MySessionsDocument, { session: secret }))).mySessions,
    async endSession(id) {
      await session.use((secret) => request(calls.SignOutDocument, { session: secret, id }));
      // It may have been this one.
      await catchUp();
    },
    async signOut({ everywhere = false, erase = false } = {}) {
      if (everywhere) await session.use((secret) => request(calls.SignOutDocument, { session: secret, everywhere }));
      await leave(erase);
      await session.endOld();
    },
    async deleteAccount({ password } = {}) {
      await session.use((secret) => request(calls.DeleteMyAccountDocument, { session: secret, password }));
      await leave(true);
      await session.endOld();
    },
    async close() {
      life.abort();
      await ready;
      await saved.close();
    },
  };
  globalThis.addEventListener?.("online", catchUp, { signal });
  globalThis.addEventListener?.("hashchange", followThisPage, { signal });
  // A page that the browser had put aside has missed what other tabs said.
  globalThis.addEventListener?.("pageshow", () => saved.read().catch(ignore), { signal });
  return opaque(auth, "Auth");
}

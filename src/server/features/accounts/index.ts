import type { App } from "../../access/app.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import type { Access } from "../../access/index.ts";
import { forbidden } from "../../access/refusals.ts";
import { verified } from "../../access/verified-caller.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Jobs } from "../../jobs.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import { deleteExpired } from "../../store/accounts/sessions.ts";
import type { Store } from "../../store/store.ts";
import type { Mailer } from "../mail/mailer.ts";
import type { Visit } from "./account.ts";
import { Attempts } from "./attempts.ts";
import type { Library } from "./library.ts";
import { Providers } from "./providers.ts";
import { Sessions } from "./sessions.ts";
import { SignIn } from "./sign-in.ts";
import { Users } from "./users.ts";

export interface Accounts {
  signIn: SignIn;
  sessions: Sessions;
  users: Users;
  providers: Providers;
  /** Throws unless the caller has only the key of an app whose accounts are on. */
  visit(caller: Caller, work: Work): Visit;
}

interface AccountsDeps {
  settings: Settings;
  logger: Logger;
  store: Store;
  jobs: Jobs;
  access: Access;
  mailer: Mailer;
  containers: Containers;
}

const SWEEP_SECONDS = 3600;
const SWEEP_BATCH = 1000;

export function createAccounts({ settings, logger, store, jobs, access, mailer, containers }: AccountsDeps): Accounts {
  /** An app that changes is a new object, and so gets a library with its new providers. */
  const libraries = new WeakMap<App, Library>();

  async function libraryOf(app: App): Promise<Library> {
    const { openLibrary } = await import("./library.ts");
    const library = libraries.get(app) ?? openLibrary(app, { store, logger, secret: access.sign("accounts", app.id) });
    libraries.set(app, library);
    return library;
  }

  function visit(caller: Caller, work: Work): Visit {
    const { kind, appId, address } = verified(caller);
    if (kind !== "PUBLIC") throw forbidden("Use an account with the app's key as `x-api-key`, and no `Authorization`.");
    const app = access.apps.get(appId);
    if (!app?.settings.accounts) {
      throw forbidden("This app has no accounts. Turn them on with `tidemark app update --accounts`.");
    }
    return { app, address, work };
  }

  jobs.every("expired-sessions", SWEEP_SECONDS, async (signal) => {
    while (!signal.aborted && (await store.write((tx) => deleteExpired(tx, SWEEP_BATCH))));
  });

  const sessions = new Sessions({ settings, store, tokens: access.tokens });
  const users = new Users({ store, access, containers, sessions });
  return {
    visit,
    sessions,
    signIn: new SignIn({ store, mailer, sessions, users, libraryOf, attempts: new Attempts(settings) }),
    users,
    providers: new Providers(access.apps),
  };
}

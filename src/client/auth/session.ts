import { TidemarkError } from "../../core/errors.ts";
import {
  type EntryFragment,
  RenewSessionDocument,
  SignOutDocument,
} from "../../protocol/accounts/operations.generated.ts";
import { hasCode } from "../../protocol/failures.ts";
import type { Server } from "../../protocol/server.ts";
import { ignore } from "../../protocol/timing.ts";
import { anonymousDataName, readAnonymousSecret, retireAnonymousSecret } from "../anonymous.ts";
import type { Storage } from "../storage/storage.ts";
import type { User } from "./api.ts";
import type { Saved, SavedState } from "./saved.ts";

export interface SignInDevice {
  name: string | undefined;
  anonymousSecret: string | undefined;
}

type SignIn = (device: SignInDevice) => Promise<{ entry: EntryFragment }>;

interface SessionDeps {
  server: Server;
  apiKey: string;
  saved: SavedState;
  deviceName: string | undefined;
  /** Where the user's clients keep their data. */
  storages: ReadonlySet<Storage>;
  signal: AbortSignal;
}

export function notSignedIn(): TidemarkError {
  return new TidemarkError("UNAUTHENTICATED", "Nobody is signed in. Sign in first.", { reason: "SIGNED_OUT" });
}

function hasEnded(error: unknown): boolean {
  return hasCode(error, "UNAUTHENTICATED") && error.details.reason === "SESSION_ENDED";
}

/** The present session is left for `endOld` to tell the server of. */
function leaving({ account, ending }: Saved): string[] {
  return account?.session ? [...ending, account.session] : ending;
}

/** The device's one session: begins it, trades it for tokens, and ends it. */
export class DeviceSession {
  readonly #renewals = new Map<string, Promise<string>>();
  #signingIn: Promise<unknown> = Promise.resolve();

  constructor(private readonly deps: SessionDeps) {}

  enter(signIn: SignIn): Promise<User> {
    const entered = this.#enter(signIn);
    this.#signingIn = Promise.all([this.#signingIn, entered.catch(ignore)]).then(ignore);
    return entered;
  }

  /** Resolves when the sign-ins that are under way have ended, well or not. */
  settled(): Promise<unknown> {
    return this.#signingIn;
  }

  async #enter(signIn: SignIn): Promise<User> {
    const { apiKey, saved, deviceName } = this.deps;
    const anonymous = await this.#anonymousUser();
    const { entry } = await signIn({ name: deviceName, anonymousSecret: anonymous?.secret });
    const { user, session } = entry;
    const taken = entry.keptAnonymousData ? anonymous : undefined;
    await saved.update((before) => ({
      account: { user, session },
      ending: leaving(before),
      dataNames: { ...before.dataNames, ...(taken && { [user.id]: anonymousDataName(apiKey, taken.secret) }) },
    }));
    await this.#retireTakenSecret();
    void this.endOld();
    return user;
  }

  /** Null while nobody is signed in. */
  async secret(): Promise<string | null> {
    return (await this.deps.saved.read()).account?.session ?? null;
  }

  /** Calls the server with the session, and notes it if the server says that the session has ended. */
  async use<Result>(call: (session: string) => Promise<Result>): Promise<Result> {
    const session = await this.secret();
    if (!session) throw notSignedIn();
    return this.#using(session, call);
  }

  /** A new token of this very session, whoever has signed in since. */
  tokenOf(session: string): Promise<string> {
    const { server, signal } = this.deps;
    const renew = async (): Promise<string> => {
      const { entry } = await server.request(RenewSessionDocument, { session }, { signal });
      await this.note(session, { user: entry.user });
      return entry.token;
    };
    const renewal =
      this.#renewals.get(session) ?? this.#using(session, renew).finally(() => this.#renewals.delete(session));
    this.#renewals.set(session, renewal);
    return renewal;
  }

  /** Keeps what the server said of a session, if that is still the device's. */
  async note(session: string, news: { user: User } | { session: null }): Promise<void> {
    await this.deps.saved.update(({ account }) =>
      account?.session === session ? { account: { ...account, ...news } } : {},
    );
  }

  /** Signs out on the device. Resolves to the state before. */
  async leave(): Promise<Saved> {
    // Again, in case the page was closed in the middle of signing up.
    await this.#retireTakenSecret();
    let before = this.deps.saved.current;
    await this.deps.saved.update((saved) => {
      before = saved;
      return { account: null, ending: leaving(saved) };
    });
    return before;
  }

  /** Tells the server of sign-outs. One that does not get through stays, for the next time. */
  async endOld(): Promise<void> {
    const { server, saved, signal } = this.deps;
    const end = async (session: string): Promise<void> => {
      await server.request(SignOutDocument, { session }, { signal }).catch((error: unknown) => {
        if (!hasEnded(error)) throw error;
      });
      await saved.update(({ ending }) => ({ ending: ending.filter((each) => each !== session) }));
    };
    await Promise.all(saved.current.ending.map((session) => end(session).catch(ignore)));
  }

  async #using<Result>(session: string, call: (session: string) => Promise<Result>): Promise<Result> {
    try {
      return await call(session);
    } catch (error) {
      if (hasEnded(error)) await this.note(session, { session: null });
      throw error;
    }
  }

  /** The next person to use the device without signing in must not be given an account's data. */
  async #retireTakenSecret(): Promise<void> {
    const { server, apiKey, saved } = this.deps;
    const anonymous = await this.#anonymousUser();
    if (anonymous && Object.values(saved.current.dataNames).includes(anonymousDataName(apiKey, anonymous.secret))) {
      await retireAnonymousSecret(anonymous.storage, server.root, apiKey);
    }
  }

  async #anonymousUser(): Promise<{ storage: Storage; secret: string } | undefined> {
    const { storages, server, apiKey } = this.deps;
    for (const storage of storages) {
      const secret = await readAnonymousSecret(storage, server.root, apiKey);
      if (secret !== undefined) return { storage, secret };
    }
    return undefined;
  }
}

import { badInput, quote, TidemarkError } from "../../../core/errors.ts";
import type { App } from "../../access/app.ts";
import { linkInto } from "../../access/app-settings.ts";
import { checkedName } from "../../access/names.ts";
import { forbidden } from "../../access/refusals.ts";
import { anonymousSubject } from "../../access/tokens.ts";
import {
  claimantOfAddress,
  deleteProviderLogins,
  giveAddress,
  ownerOfAddress,
  passwordHashOf,
  readUser,
  type UserRow,
} from "../../store/accounts/users.ts";
import type { Store } from "../../store/store.ts";
import { isUniqueViolation } from "../../store/store-errors.ts";
import type { Mailer } from "../mail/mailer.ts";
import { type Account, accountOf, type Device, type Visit } from "./account.ts";
import { checkedAddress, newStandIn } from "./addresses.ts";
import type { Attempts } from "./attempts.ts";
import type { Library, NewSession } from "./library.ts";
import { FRESH_SESSION_MINUTES, PASSWORD_LENGTH } from "./limits.ts";
import { addressTakenMail, type Recipient, resetMail, signInMail, verificationMail } from "./mails.ts";
import { providerOf } from "./providers.ts";
import type { Held, Sessions, SignedIn } from "./sessions.ts";
import type { Users } from "./users.ts";

interface SignInDeps {
  store: Store;
  mailer: Mailer;
  attempts: Attempts;
  sessions: Sessions;
  users: Pick<Users, "unshare">;
  libraryOf(app: App): Promise<Library>;
}

type Optional = string | null | undefined;

interface Credentials {
  email: string;
  password: string;
}

/** The ways to prove who one is. None answers differently for an address that has an account. */
export class SignIn {
  constructor(private readonly deps: SignInDeps) {}

  /** With the password of an account that has the address, it signs in to that one, so sending it twice is safe. */
  async signUp(visit: Visit, input: Credentials & { name?: Optional; page?: Optional }, device: Device) {
    const { attempts, sessions } = this.deps;
    const { password } = input;
    const to = recipient(visit, input.email, input.page);
    const name = checkedUserName(input.name);
    checkNewPassword(password);
    const library = await this.#admit(visit, device);
    const known = await this.#tryPassword(visit, library, to.email, password);
    if (known) return sessions.begin(visit, known, device);

    attempts.admitMail(visit, to.email);
    const standIn = newStandIn();
    const made = await attempts.hashing(visit, () =>
      library.signUp({ standIn, claimedEmail: to.email, password, name }),
    );
    const signedIn = await sessions.begin(visit, made, device);
    await this.#mailVerification(library, to, standIn);
    return signedIn;
  }

  async withPassword(visit: Visit, { email, password }: Credentials, device: Device): Promise<SignedIn> {
    const made = await this.#tryPassword(visit, await this.#admit(visit, device), checkedAddress(email), password);
    if (!made) throw wrongPassword();
    return this.deps.sessions.begin(visit, made, device);
  }

  async sendCode(visit: Visit, email: string): Promise<void> {
    const to = recipient(visit, email, null);
    const library = await this.#admit(visit);
    this.deps.attempts.admitMail(visit, to.email);
    const code = await library.newCode(to.email, "sign-in");
    const { owner, first } = await this.#usersOf(visit.app, to.email);
    this.deps.mailer.send(signInMail(to, code, first && !owner ? first.createdAt : null));
  }

  /** Makes the account if the address has none. */
  async withCode(visit: Visit, input: { email: string; code: string; name?: Optional }, device: Device) {
    const email = checkedAddress(input.email);
    const name = checkedUserName(input.name);
    const library = await this.#admit(visit, device);
    const check = () => library.signInWithCode(email, digitsOf(input.code), name);
    const made = await this.deps.attempts.guess(visit, "code", email, check);
    if (!made) throw wrongCode();
    return this.deps.sessions.begin(visit, made, device);
  }

  async sendVerification(visit: Visit, session: string, page: Optional): Promise<void> {
    const library = await this.#admit(visit);
    const { user } = await this.deps.sessions.find(visit.app, session);
    if (user.emailVerified) return;
    const to = recipient(visit, claimOf(user), page);
    this.deps.attempts.admitMail(visit, to.email);
    await this.#mailVerification(library, to, user.email);
  }

  /** It takes the session too. With the code alone, a click could give one's address to a stranger's account. */
  async verifyEmail(visit: Visit, session: string, code: string): Promise<Account> {
    const { attempts, sessions } = this.deps;
    const library = await this.#admit(visit);
    const { user } = await sessions.find(visit.app, session);
    if (user.emailVerified) return accountOf(user);
    const check = () => library.isVerificationCode(user.email, digitsOf(code));
    if (!(await attempts.guess(visit, "code", claimOf(user), check))) throw wrongCode();
    const owner = await this.#giveClaimedAddress(user);
    await sessions.outdateTokens(user);
    return accountOf(owner);
  }

  async sendPasswordReset(visit: Visit, input: { email: string; page?: Optional; session?: Optional }): Promise<void> {
    const to = recipient(visit, input.email, input.page);
    const library = await this.#admit(visit);
    this.deps.attempts.admitMail(visit, to.email);
    const { user } = await this.#userToReset(visit.app, to.email, input.session);
    // A code is made either way, so that both take as long.
    const code = await library.newCode(user?.email ?? newStandIn(), "forget-password");
    if (user) this.deps.mailer.send(resetMail(to, code, user.emailVerified ? null : user.createdAt));
  }

  /** Ends the account's other sessions, and signs in. */
  async resetPassword(
    visit: Visit,
    input: Credentials & { code: string; session?: Optional },
    device: Device,
  ): Promise<SignedIn> {
    const { attempts, sessions, store, users } = this.deps;
    const { password } = input;
    const email = checkedAddress(input.email);
    checkNewPassword(password);
    const library = await this.#admit(visit, device);
    const { user, isTakeover } = await this.#userToReset(visit.app, email, input.session);
    const reset = () => library.resetPassword(user?.email ?? newStandIn(), digitsOf(input.code), password);
    if (!(await attempts.guess(visit, "code", email, reset)) || !user) throw wrongCode();
    if (isTakeover) await store.write((tx) => deleteProviderLogins(tx, user.id));
    await sessions.end(user, null);
    // After the sessions, so that nothing is shared anew, and before the address, so that a second try does it again.
    if (isTakeover) await users.unshare(user);
    if (!user.emailVerified) await this.#giveClaimedAddress(user);
    const made = await attempts.hashing(visit, () => library.signIn(email, password));
    if (!made) throw wrongPassword();
    return sessions.begin(visit, made, device);
  }

  async startWithProvider(visit: Visit, provider: string, page: string): Promise<{ url: string; flow: string }> {
    const { id } = providerOf(visit.app, provider);
    return (await this.#admit(visit)).startProviderSignIn(id, returnPage(visit.app, page));
  }

  async withProvider(
    visit: Visit,
    input: { provider: string; page: string; flow: string; query: string },
    device: Device,
  ): Promise<SignedIn> {
    const { id: provider, issuer } = providerOf(visit.app, input.provider);
    const page = returnPage(visit.app, input.page);
    const query = new URLSearchParams(checkedName("The provider's answer", input.query, 16_384));
    if (!/^[ -~]{1,1024}$/.test(input.flow)) throw badInput("flow must be what startProviderSignIn gave.");
    if (!/^[\w-]{1,128}$/.test(query.get("state") ?? "")) throw providerRefused(provider, "state_not_found");
    if (issuer !== null && (query.get("iss") ?? issuer) !== issuer) throw providerRefused(provider, "issuer_mismatch");
    const library = await this.#admit(visit, device);
    const outcome = await library.finishProviderSignIn({ provider, page, flow: input.flow, query });
    if ("failure" in outcome) throw providerRefused(provider, outcome.failure);
    return this.deps.sessions.begin(visit, outcome.session, device);
  }

  /** Throws unless the user has just signed in, or gives the password. For what cannot be undone. */
  async confirm(visit: Visit, { session, user }: Held, password: Optional): Promise<void> {
    if (password == null) {
      if (Date.now() - session.createdAt.getTime() < FRESH_SESSION_MINUTES * 60_000) return;
      throw new TidemarkError("FORBIDDEN", "Give the password, or sign in again first.", { reason: "SIGN_IN_AGAIN" });
    }
    const library = await this.#admit(visit);
    const check = () => this.#signInAs(visit.app, library, user.email, password);
    const made = await this.deps.attempts.guess(visit, "password", user.claimedEmail ?? user.email, check);
    if (!made) throw wrongPassword();
    await this.deps.sessions.discard(made);
  }

  /** Checks the device's input too, since a refusal after a code has been used up would waste the code. */
  #admit(visit: Visit, { name, anonymousSecret }: Device = {}): Promise<Library> {
    if (name != null) checkedName("A device's name", name, 512);
    if (anonymousSecret != null) anonymousSubject(visit.app.id, anonymousSecret);
    this.deps.attempts.admit(visit);
    return this.deps.libraryOf(visit.app);
  }

  /**
   * Tries the address's owner, then its first and its last claimant, so that neither an earlier nor a later claim shuts
   * a user out. Those who do not exist cost a hash too, so a wrong password always takes as long.
   */
  #tryPassword(visit: Visit, library: Library, email: string, password: string): Promise<NewSession | null> {
    const { app } = visit;
    const asClaimant = async (which: "first" | "last") => {
      const claimant = await claimantOfAddress(this.deps.store, app.id, email, which);
      return this.#signInAs(app, library, claimant?.email ?? newStandIn(), password);
    };
    const tryEach = async () =>
      (await this.#signInAs(app, library, email, password)) ?? (await asClaimant("first")) ?? asClaimant("last");
    return this.deps.attempts.guess(visit, "password", email, tryEach);
  }

  /** A reset that comes while the old password is being hashed has no session to end yet, so it is looked for after. */
  async #signInAs(app: App, library: Library, storedEmail: string, password: string): Promise<NewSession | null> {
    const { store, sessions } = this.deps;
    if (password.length > PASSWORD_LENGTH.max) return null;
    const hash = await passwordHashOf(store, app.id, storedEmail);
    const made = await library.signIn(storedEmail, password);
    if (made === null || hash === (await passwordHashOf(store, app.id, storedEmail))) return made;
    await sessions.discard(made);
    return null;
  }

  /**
   * The address's owner, or the claimant that the device is signed in to, or else the first claimant, so that a stranger
   * cannot turn a reset to their own account by signing up afterwards. The last case is a takeover: whoever made that
   * account may not be the one who reads the mail.
   */
  async #userToReset(
    app: App,
    email: string,
    session: Optional,
  ): Promise<{ user: UserRow | null; isTakeover: boolean }> {
    const { owner, first } = await this.#usersOf(app, email);
    const present = session == null ? null : await this.deps.sessions.userOf(app, session);
    const proven = owner ?? (present?.claimedEmail === email ? present : null);
    return { user: proven ?? first, isTakeover: proven === null };
  }

  /** The address's owner and its first claimant. Both are always looked for, so that it always takes as long. */
  async #usersOf(app: App, email: string): Promise<{ owner: UserRow | null; first: UserRow | null }> {
    const { store } = this.deps;
    return {
      owner: await ownerOfAddress(store, app.id, email),
      first: await claimantOfAddress(store, app.id, email, "first"),
    };
  }

  async #mailVerification(library: Library, to: Recipient, standIn: string): Promise<void> {
    const code = await library.newCode(standIn, "email-verification");
    const { owner, first } = await this.#usersOf(to.app, to.email);
    const earlierAccount = first && first.email !== standIn ? first.createdAt : null;
    this.deps.mailer.send(owner ? addressTakenMail(to) : verificationMail(to, code, earlierAccount));
  }

  async #giveClaimedAddress(user: UserRow): Promise<UserRow> {
    try {
      return await this.deps.store.write(async (tx) => {
        await giveAddress(tx, user.id, claimOf(user));
        return (await readUser(tx, user.id)) ?? user;
      });
    } catch (error) {
      if (!isUniqueViolation(error)) throw error;
      throw new TidemarkError("ALREADY_EXISTS", "Another account has verified this address. Sign in to that one.");
    }
  }
}

function recipient({ app }: Visit, email: string, page: Optional): Recipient {
  return { app, email: checkedAddress(email), page: page == null ? null : linkInto(app, page) };
}

function returnPage(app: App, page: string): string {
  if (page.includes("#")) throw badInput("A provider cannot send users back to an address with a # in it.");
  return linkInto(app, page);
}

function claimOf({ claimedEmail }: UserRow): string {
  if (claimedEmail === null) throw forbidden("This account has no email address.");
  return claimedEmail;
}

function checkedUserName(name: Optional): string {
  return name ? checkedName("A user's name", name, 256) : "";
}

function checkNewPassword({ length }: string): void {
  const { min, max } = PASSWORD_LENGTH;
  if (length < min || length > max) throw badInput(`A password must have ${min} to ${max} characters.`);
}

/** People copy codes with spaces around and in them. */
function digitsOf(code: string): string {
  return code.length > 100 ? "" : code.replace(/[\s-]/g, "");
}

function wrongPassword(): TidemarkError {
  return new TidemarkError("FORBIDDEN", "The email address or the password is wrong.", { reason: "WRONG_PASSWORD" });
}

function wrongCode(): TidemarkError {
  return new TidemarkError("FORBIDDEN", "The code is wrong, used or expired.", { reason: "WRONG_CODE" });
}

function providerRefused(provider: string, failure: string): TidemarkError {
  const message = `Signing in with ${quote(provider)} failed: ${quote(failure)}.`;
  return new TidemarkError("FORBIDDEN", message, { reason: "PROVIDER_REFUSED" });
}

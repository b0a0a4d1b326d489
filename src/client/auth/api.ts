import type { TidemarkError } from "../../core/errors.ts";
import type { Unsubscribe } from "../api/query.ts";
import type { Storage } from "../storage/storage.ts";

export interface AuthOptions {
  /** The server's address, as for `connect`. */
  url: string;
  /** The app's public key. */
  apiKey: string;
  /** Where the session is kept, and the default for its clients. Default: IndexedDB where there is one, else memory. */
  storage?: Storage;
  /** Names this device in the list of sessions. Default: the browser's user agent. */
  device?: string;
  timeoutMs?: number;
  /** Receives what listeners throw. Default: the console. */
  onError?: (error: unknown) => void;
  fetch?: typeof fetch;
}

export interface User {
  /** The subject, as grants and row rules know it. */
  readonly id: string;
  /** Null if a provider gave none. */
  readonly email: string | null;
  readonly emailVerified: boolean;
  readonly name: string | null;
}

export interface UserSession {
  id: string;
  device: string | null;
  /** The network address from which it was last used. */
  address: string | null;
  current: boolean;
  createdAt: number;
  lastUsedAt: number;
}

/** A link that opened the app, and that the app has yet to act on. */
export type AuthLink =
  /** Ask for a new password, and call `resetPassword({ password })`. */
  | { readonly action: "reset"; readonly email: string }
  /** Have this user sign in, which then verifies the address. */
  | { readonly action: "verify"; readonly email: string }
  | { readonly action: "failed"; readonly error: TidemarkError };

export interface MailOptions {
  /** The page that the mail's link opens. Default: this one. With null, or outside a browser, there is only a code. */
  page?: string | null;
}

export interface Auth {
  /** Undefined until `ready`, and null when nobody is signed in. The same object until it changes. */
  readonly user: User | null | undefined;
  readonly link: AuthLink | null;
  /** Resolves once the device's storage is read, and a link that opened the page is followed. It works offline. */
  readonly ready: Promise<void>;
  /** Calls the listener with the user before returning, and on each change, in any tab. */
  observe(listener: (user: User | null | undefined) => void): Unsubscribe;
  observeLink(listener: (link: AuthLink | null) => void): Unsubscribe;

  /** Signs in at once, with the address unverified, and mails a code for `verifyEmail`. */
  signUp(input: { email: string; password: string; name?: string } & MailOptions): Promise<User>;
  signIn(input: { email: string; password: string }): Promise<User>;
  /** Mails a code for `signInWithCode`. */
  sendCode(input: { email: string }): Promise<void>;
  /** Makes the account if there is none. */
  signInWithCode(input: { email: string; code: string; name?: string }): Promise<User>;
  /**
   * Sends the browser to the provider, which sends it back to `page`, by default this one. Resolves to the provider's
   * address, for an app that opens it by itself and gives the address that it comes back with to `followLink`.
   */
  signInWithProvider(provider: string, options?: { page?: string; redirect?: boolean }): Promise<string>;
  /** Acts on a link from a mail or a provider. False if it is neither. A browser's own address needs no call. */
  followLink(url: string): Promise<boolean>;

  sendVerification(options?: MailOptions): Promise<void>;
  verifyEmail(code: string): Promise<User>;
  sendPasswordReset(input: { email: string } & MailOptions): Promise<void>;
  /** Ends every session and signs in. `email` and `code` default to those of the link that opened the page. */
  resetPassword(input: { password: string; email?: string; code?: string }): Promise<User>;

  sessions(): Promise<UserSession[]>;
  endSession(id: string): Promise<void>;
  /**
   * Closes the user's clients, in every tab. It works offline, but for `everywhere`. The user's data and unsent writes
   * stay on the device for their next sign-in, unless `erase` is set.
   */
  signOut(options?: { everywhere?: boolean; erase?: boolean }): Promise<void>;
  /** Deletes the account, its personal containers, and its data on this device. */
  deleteAccount(input?: { password?: string }): Promise<void>;
  /** A new token, for a client other than Tidemark's own. */
  token(): Promise<string>;
  close(): Promise<void>;
}

// How an optional feature gets into a client without being in every app's bundle: an object that the app passes to
// `connect`, under any option, carries the feature's code. Not for apps.
import type { Server } from "../../protocol/server.ts";
import type { Client, ClientOptions } from "./client.ts";
import type { Container, OpenOptions } from "./container.ts";

/** A registered symbol, so that it is the same in entry points that were bundled apart. */
export const EXTENSION: unique symbol = Symbol.for("tidemark.extension");

/** A user whose data can be found on the device without a token. */
export interface DeviceUser {
  /** Names the user's data in storage. */
  name(): Promise<string>;
  token(): Promise<string>;
}

export interface Extension {
  /** Says who the client's user is. It is given the device's anonymous user, if the app asked for one. */
  user?(options: ClientOptions, anonymous: DeviceUser | undefined): DeviceUser;
  /** Defaults for `connect`, such as a token function. The app's own options win. */
  defaults?: Partial<ClientOptions>;
  /** Sent with every request, and when a socket opens. */
  headers?: Record<string, string>;
  /** Called before `connect` returns. The signal aborts when the client closes. */
  connected?(client: Client, parts: { server: Server; signal: AbortSignal; reconnect(): void }): void;
  /** Called for each container before it is read from storage. */
  opening?(container: Container, options: OpenOptions): void | Promise<void>;
  /**
   * Called for each container once it is loaded, before it syncs and before `open` resolves. `seamOf` gives its inner
   * parts. If this throws, so does `open`.
   */
  opened?(container: Container, options: OpenOptions): void | Promise<void>;
}

export interface CarriesExtension {
  readonly [EXTENSION]: Extension;
}

export function extensionsIn(options: ClientOptions): Extension[] {
  return Object.values(options).flatMap((value?: Partial<CarriesExtension>) => value?.[EXTENSION] ?? []);
}

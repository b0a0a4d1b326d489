import type { AppDefinition } from "../../core/definition/types/definition.ts";
import type { Limits } from "../../core/limits.ts";
import type { ConnectionState, LiveTransport } from "../../protocol/live/state.ts";
import type { Auth } from "../auth/api.ts";
import type { Storage } from "../storage/storage.ts";
import type { AnyContainer, Container, CreateOptions, OpenOptions } from "./container.ts";
import type { Fields, Unsubscribe } from "./query.ts";
import type { ContainerList, ContainerSummary, InvitationOffer } from "./sharing.ts";

export type { ConnectionState, LiveTransport };

export interface ClientOptions {
  /** The server's address, with or without `/graphql`. */
  url: string;
  /** The app's definition, from `defineApp`. */
  app?: AppDefinition;
  /** From `createAuth`. The client serves the user who is signed in, and closes when that user signs out. */
  auth?: Auth;
  /** A function is called again when its token expires or is refused. */
  token?: string | (() => string | Promise<string>);
  /** An app's public key, for use without a token. */
  apiKey?: string;
  /** With `apiKey`: signs in as a user that this device makes up and keeps. The app must allow it. */
  anonymous?: boolean;
  /** Names whose data this is on the device. Default: read from the token, which must then be at hand offline. */
  user?: string;
  /** Default: IndexedDB where there is one, otherwise memory. */
  storage?: Storage;
  /** False waits for `start()` before syncing by itself. Default true. */
  autoStart?: boolean;
  /** How to hear of changes, in order of preference. Default: all three. */
  transports?: readonly LiveTransport[];
  /** How long the server may stay silent before a request is given up. Default 30,000. */
  timeoutMs?: number;
  /** The first and the longest wait between attempts. Default 250 and 15,000. */
  retry?: { minMs?: number; maxMs?: number };
  /** Records asked for in one page. Default 5,000. */
  pageSize?: number;
  /** Limits that the server has raised or lowered, so that local writes are checked alike. */
  limits?: Partial<Limits>;
  /** Receives what listeners throw. Default: the console. */
  onError?: (error: unknown) => void;
  fetch?: typeof fetch;
  WebSocket?: new (url: string, protocol: string) => WebSocket;
  /** The clock and the source of jitter. */
  now?: () => number;
  random?: () => number;
}

/** A GraphQL document as text or as a `DocumentNode`, either of which GraphQL Code Generator may have typed. */
export type Operation<R = Fields, V = never> = string | { __apiType?: (variables: V) => R; toString(): string };

export interface Observer<R> {
  next(data: R): void;
  error(error: Error): void;
}

export interface Client {
  /** The same object until it changes. A tab that shares another's connection shows that one's state. */
  readonly connection: ConnectionState;
  /** Opens a container by id or alias from the device's storage, without waiting for the network. */
  open(container: string, options?: OpenOptions): Promise<Container>;
  /** Creates a container that the user owns, and opens it. Offline, the server gets it at its first sync. */
  create(options?: CreateOptions): Promise<Container>;
  /** The user's containers: from the server, or as last known if it cannot be asked. */
  containers(): Promise<ContainerSummary[]>;
  /** Calls the listener with the list before returning, and on each change. It works offline. */
  observeContainers(listener: (list: ContainerList) => void): Unsubscribe;
  /** Takes a code, a link, or the id of one of `receivedInvitations`. Opens the container. */
  acceptInvitation(invitation: string, options?: OpenOptions): Promise<Container>;
  /** What a code or a link offers, or null if it cannot be accepted. The app's key is enough to ask. */
  previewInvitation(invitation: string): Promise<InvitationOffer | null>;
  /** The open invitations to the user's verified address. */
  receivedInvitations(): Promise<InvitationOffer[]>;
  /** Calls the listener with the state before returning, and on each change. */
  observeConnection(listener: (connection: ConnectionState) => void): Unsubscribe;
  /** Starts, or stops, syncing by itself for every container. */
  start(): void;
  stop(): void;
  /** Sends any GraphQL operation with the client's credentials, and resolves to its `data`. */
  request<R = Fields>(document: Operation<R>, variables?: Fields): Promise<R>;
  /** Runs any GraphQL subscription, on the socket if one is open. It ends at its first error, a lost connection too. */
  subscribe<R = Fields>(document: Operation<R>, variables: Fields, observer: Observer<R>): Unsubscribe;
  /** Closes the client and erases all that this user has on the device for this server, as at sign-out. */
  clear(): Promise<void>;
  close(): Promise<void>;
}

/** A client, whether or not a definition has typed it. */
export interface AnyClient extends Omit<Client, "open" | "create"> {
  open(container: string, options?: Omit<OpenOptions, "template" | "scope">): Promise<AnyContainer>;
}

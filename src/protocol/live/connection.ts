import { connectionEnded } from "../failures.ts";
import { CatalogDocument } from "../operations.generated.ts";
import { type Backoff, retrying } from "../retry.ts";
import type { Server } from "../server.ts";
import { ignore, sleep } from "../timing.ts";
import { holdSocket, type SocketClass, type Subscribe } from "./socket.ts";
import type { ConnectionState, LiveTransport } from "./state.ts";
import { createWatcher, type Notice, probe, type Watched } from "./watch.ts";

/** A container that wants to hear of changes. */
export interface Follower extends Watched {
  /** Is given every notice, those of other containers too. */
  notice(notice: Notice): void;
  /** The connection came up or went down. Anything may have been missed. */
  reconnected(isOnline: boolean): void;
}

/** One live connection, held while it has followers: the best transport that gets through. */
export interface Connection {
  state: ConnectionState;
  /** Set while the transport is a socket, on which each container streams its own pages. */
  subscribe?: Subscribe;
  /** Returns the function that stops following. */
  follow(follower: Follower): () => void;
  /** Drops the connection and, if it is wanted, tries again at once. */
  restart(): void;
  /** A follower's position came, went or moved back. */
  reposition(): void;
}

export interface ConnectionOptions {
  server: Server;
  backoff: Backoff;
  /** In order of preference. Default: all three. */
  transports?: readonly LiveTransport[];
  WebSocket?: SocketClass;
  onState?(): void;
}

/** A connection that lasted this long starts the backoff afresh. */
const STEADY_MS = 5000;

export function createConnection(options: ConnectionOptions): Connection {
  const { server, backoff, WebSocket, transports = ["websocket", "sse", "poll"] } = options;
  const followers = new Set<Follower>();
  const watcher = createWatcher(server, followers);
  let life: AbortController | undefined;

  function enter(state: ConnectionState): void {
    connection.state = state;
    options.onState?.();
    if (state.state !== "online" && state.state !== "offline") return;
    for (const follower of followers) follower.reconnected(state.state === "online");
  }

  function notice(event: Notice): void {
    for (const follower of followers) follower.notice(event);
  }

  function restart(): void {
    life?.abort();
    connection.subscribe = undefined;
    life = followers.size > 0 && transports.length > 0 ? new AbortController() : undefined;
    if (life) void keepUp(life.signal);
    enter({ state: life ? "connecting" : "idle" });
  }

  /** Holds a transport until it fails. Resolves to how long it was up, or to undefined if it never was. */
  async function hold(transport: LiveTransport, signal: AbortSignal): Promise<number | undefined> {
    let openedAt: number | undefined;
    function opened(subscribe?: Subscribe): void {
      if (openedAt !== undefined || signal.aborted) return;
      openedAt = performance.now();
      connection.subscribe = subscribe;
      subscribe?.(CatalogDocument, {}, { next: ({ event }) => notice(event), error: ignore });
      enter({ state: "online", transport });
    }
    try {
      if (transport === "websocket") await holdSocket(server, { signal, opened, WebSocket });
      else await watcher.hold({ transport, signal, opened, notice });
    } catch {
      // It is shown as "offline". The followers' own requests report the cause.
    }
    return openedAt === undefined ? undefined : performance.now() - openedAt;
  }

  async function holdBest(signal: AbortSignal): Promise<number> {
    for (const transport of transports) {
      const upMs = signal.aborted ? 0 : await hold(transport, signal);
      if (upMs !== undefined) return upMs;
    }
    return 0;
  }

  async function keepUp(signal: AbortSignal): Promise<void> {
    let hasFailed = false;
    async function connectSteadily(): Promise<void> {
      // While the server is down, one request is enough to know, and no fallback is taken for a passing outage.
      if (hasFailed) await probe(server, signal);
      const upMs = await holdBest(signal);
      if (signal.aborted) return;
      hasFailed = true;
      connection.subscribe = undefined;
      if (connection.state.state !== "offline") enter({ state: "offline" });
      if (upMs < STEADY_MS) throw connectionEnded();
    }
    while (!signal.aborted) {
      await retrying(connectSteadily, { signal, backoff, shouldRetry: () => true }).catch(ignore);
      await sleep(backoff(1), signal);
    }
  }

  const connection: Connection = {
    state: { state: "idle" },
    restart,
    reposition: watcher.reposition,
    follow(follower) {
      followers.add(follower);
      if (life) watcher.reposition();
      else restart();
      return () => {
        followers.delete(follower);
        if (followers.size > 0) watcher.reposition();
        else restart();
      };
    },
  };
  return connection;
}

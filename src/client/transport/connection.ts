import {
  AwaitDocument,
  CatalogDocument,
  type CatalogSubscription,
  NoticesDocument,
} from "../../protocol/operations.generated.ts";
import type { Backoff } from "../../protocol/retry.ts";
import { ignore, onAbort, sleep } from "../../protocol/timing.ts";
import type { ClientOptions, ConnectionState, LiveTransport } from "../api/client.ts";
import type { Unsubscribe } from "../api/query.ts";
import type { Http } from "./http.ts";
import { defaultWebSocket, holdSocket, type Subscribe } from "./socket.ts";

/** A container that wants to hear of changes. */
export interface Follower {
  /** None while the container cannot be followed: one refused position would end the watch for all. */
  position(): { container: string; revision: number }[];
  notice(notice: CatalogSubscription["event"]): void;
  /** The connection came up or went down. Anything may have been missed. */
  reconnected(online: boolean): void;
}

/** The one live connection of a client, held while it has followers: the best transport that gets through. */
export interface Connection {
  state: ConnectionState;
  /** Set while the transport is a socket, on which each container streams its own pages. */
  subscribe?: Subscribe;
  follow(follower: Follower): Unsubscribe;
  /** Drops the connection and, if it is wanted, tries again at once. */
  restart(): void;
  /** A follower's position came, went or moved back. */
  reposition(): void;
}

const POLL_SECONDS = 25;
/** A connection that lasted this long starts the backoff afresh. */
const STEADY_MS = 5000;

export function createConnection(
  http: Http,
  options: ClientOptions,
  backoff: Backoff,
  onState: () => void,
): Connection {
  const { transports = ["websocket", "sse", "poll"] } = options;
  const followers = new Set<Follower>();
  const probe = (signal: AbortSignal) => http.request<unknown, unknown>("{__typename}", {}, signal);
  const reposition = () => watch?.abort();
  let life: AbortController | undefined;
  let watch: AbortController | undefined;

  function enter(state: ConnectionState["state"], transport?: LiveTransport): void {
    connection.state = transport ? { state, transport } : { state };
    onState();
    if (transport || state === "offline") for (const follower of followers) follower.reconnected(!!transport);
  }

  function next({ event }: CatalogSubscription): void {
    for (const follower of followers) follower.notice(event);
  }

  function restart(): void {
    life?.abort();
    connection.subscribe = undefined;
    life = followers.size > 0 && transports[0] ? new AbortController() : undefined;
    if (life) void keepUp(life.signal);
    enter(life ? "connecting" : "idle");
  }

  async function keepUp(signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted; await sleep(backoff(failures), signal)) {
      let since: number | undefined;
      // While the server is down, one request is enough to know, and no fallback is taken for a passing outage.
      const isReachable = failures === 0 || (await probe(signal).catch(ignore));
      for (const transport of transports) {
        if (!isReachable || since || signal.aborted) break;
        // A failure is shown as "offline". The containers' own requests report its cause.
        await hold(transport, signal, (subscribe) => {
          if (since || signal.aborted) return;
          since = performance.now();
          connection.subscribe = subscribe;
          subscribe?.(CatalogDocument, {}, { next, error: ignore });
          enter("online", transport);
        }).catch(ignore);
      }
      if (signal.aborted) return;
      connection.subscribe = undefined;
      if (connection.state.state !== "offline") enter("offline");
      failures = since && performance.now() - since > STEADY_MS ? 1 : failures + 1;
    }
  }

  async function hold(transport: LiveTransport, lifeSignal: AbortSignal, up: (subscribe?: Subscribe) => void) {
    if (transport === "websocket") return holdSocket(http, options.WebSocket ?? defaultWebSocket(), lifeSignal, up);
    if (transport === "poll") await probe(lifeSignal).then(() => up());
    while (!lifeSignal.aborted) {
      watch = new AbortController();
      const { signal } = watch;
      const forget = onAbort(lifeSignal, reposition);
      const positions = [...followers].flatMap((follower) => follower.position());
      try {
        if (transport === "sse") {
          await http.stream(
            positions[0] ? NoticesDocument : (CatalogDocument as never),
            { positions },
            signal,
            next,
            up,
          );
        } else if (positions[0]) {
          const variables = { positions, seconds: POLL_SECONDS };
          for (const event of (await http.request(AwaitDocument, variables, signal, POLL_SECONDS * 1000)).events)
            next({ event });
        } else await sleep(POLL_SECONDS * 1000, signal).then(() => probe(signal));
      } catch (error) {
        if (!signal.aborted) throw error;
      } finally {
        forget();
      }
    }
  }

  const connection: Connection = {
    state: { state: "idle" },
    restart,
    reposition,
    follow(follower) {
      followers.add(follower);
      if (!life) restart();
      return () => {
        followers.delete(follower);
        if (followers.size > 0) reposition();
        else restart();
      };
    },
  };
  return connection;
}

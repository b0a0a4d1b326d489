import type { ClientOptions, ConnectionState, LiveTransport } from "../api/client.ts";
import type { Unsubscribe } from "../api/query.ts";
import { type Backoff, ignore, onAbort, sleep } from "../timing.ts";
import type { Http } from "./http.ts";
import { AwaitDocument, CatalogDocument, type CatalogSubscription, NoticesDocument } from "./operations.generated.ts";
import { defaultWebSocket, holdSocket, type Subscribe } from "./socket.ts";

export type Notice = CatalogSubscription["event"];

/** A container that wants to hear of changes. */
export interface Follower {
  /** Undefined while the container cannot be followed: one refused position would end the watch for all. */
  position(): { container: string; revision: number } | undefined;
  notice(notice: Notice): void;
  /** The connection came up or went down. Anything may have been missed. */
  reconnected(online: boolean): void;
}

const POLL_SECONDS = 25;
/** A connection that lasted this long starts the backoff afresh. */
const STEADY_MS = 5000;

/** The one live connection of a client, held while it has followers: the best transport that gets through. */
export class Connection {
  state: ConnectionState = { state: "idle" };
  /** Set while the transport is a socket, on which each container streams its own pages. */
  subscribe: Subscribe | undefined;

  readonly #followers = new Set<Follower>();
  #life: AbortController | undefined;
  #watch: AbortController | undefined;

  constructor(
    private readonly http: Http,
    private readonly options: Pick<ClientOptions, "transports" | "WebSocket">,
    private readonly backoff: Backoff,
    private readonly onState: () => void,
  ) {}

  follow(follower: Follower): Unsubscribe {
    this.#followers.add(follower);
    if (!this.#life) this.restart();
    return () => {
      this.#followers.delete(follower);
      if (this.#followers.size === 0) this.restart();
      else this.reposition();
    };
  }

  /** Drops the connection and, if it is wanted, tries again at once. */
  restart(): void {
    this.#life?.abort();
    this.#life = this.subscribe = undefined;
    const { transports = ["websocket", "sse", "poll"] } = this.options;
    const wanted = this.#followers.size > 0 && transports.length > 0;
    this.#enter({ state: wanted ? "connecting" : "idle" });
    if (!wanted) return;
    this.#life = new AbortController();
    void this.#keepUp(transports, this.#life.signal);
  }

  /** A follower's position came, went or moved back. */
  reposition(): void {
    this.#watch?.abort();
  }

  async #keepUp(transports: readonly LiveTransport[], signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted; ) {
      let since: number | undefined;
      try {
        // While the server is down, one request is enough to know, and no fallback is taken for a passing outage.
        if (failures > 0) await this.#probe(signal);
        for (const transport of transports) {
          await this.#hold(transport, signal, () => {
            if (since !== undefined || signal.aborted) return;
            since = performance.now();
            this.#enter({ state: "online", transport });
          }).catch(ignore);
          if (since !== undefined || signal.aborted) break;
        }
      } catch {
        // Shown as "offline". The containers' own requests report the cause.
      }
      if (signal.aborted) return;
      this.subscribe = undefined;
      if (this.state.state !== "offline") this.#enter({ state: "offline" });
      failures = since !== undefined && performance.now() - since > STEADY_MS ? 1 : failures + 1;
      await sleep(this.backoff(failures), signal);
    }
  }

  async #hold(transport: LiveTransport, signal: AbortSignal, up: () => void): Promise<void> {
    const { http } = this;
    const next = ({ event }: CatalogSubscription) => {
      for (const follower of this.#followers) follower.notice(event);
    };
    if (transport === "websocket") {
      return holdSocket(http, this.options.WebSocket ?? defaultWebSocket(), signal, (subscribe) => {
        if (signal.aborted) return;
        this.subscribe = subscribe;
        subscribe(CatalogDocument, {}, { next, error: ignore });
        up();
      });
    }
    if (transport === "poll") await this.#probe(signal).then(up);
    while (!signal.aborted) {
      const watch = new AbortController();
      this.#watch = watch;
      const forget = onAbort(signal, () => watch.abort());
      const positions = [...this.#followers].flatMap((follower) => follower.position() ?? []);
      try {
        if (transport === "sse" && positions[0])
          await http.stream(NoticesDocument, { positions }, watch.signal, next, up);
        else if (transport === "sse") await http.stream(CatalogDocument, {}, watch.signal, next, up);
        else if (!positions[0]) await sleep(POLL_SECONDS * 1000, watch.signal).then(() => this.#probe(watch.signal));
        else {
          const variables = { positions, seconds: POLL_SECONDS };
          const { events } = await http.request(AwaitDocument, variables, watch.signal, POLL_SECONDS * 1000);
          for (const event of events) next({ event });
        }
      } catch (error) {
        if (!watch.signal.aborted) throw error;
      } finally {
        forget();
      }
    }
  }

  #probe(signal: AbortSignal): Promise<unknown> {
    return this.http.request<unknown, unknown>("{__typename}", {}, signal);
  }

  #enter(state: ConnectionState): void {
    this.state = state;
    this.onState();
    if (state.state !== "online" && state.state !== "offline") return;
    for (const follower of this.#followers) follower.reconnected(state.state === "online");
  }
}

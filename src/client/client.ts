import { quote } from "../core/errors.ts";
import { DEFAULT_LIMITS } from "../core/limits.ts";
import { checkName } from "../core/values.ts";
import { createCredentials } from "../protocol/credentials.ts";
import { backoff } from "../protocol/retry.ts";
import { createQueue, ignore, onAbort } from "../protocol/timing.ts";
import { anonymousToken } from "./anonymous.ts";
import type { Client, ClientOptions, ConnectionState } from "./api/client.ts";
import type { OpenOptions } from "./api/container.ts";
import { createContainer, type OpenContainer } from "./container.ts";
import { badInput, closedError, hasCode, unavailable } from "./errors.ts";
import { Listeners, stable, tell } from "./listeners.ts";
import type { Session } from "./session.ts";
import { indexedDbStorage } from "./storage/indexed-db.ts";
import { memoryStorage } from "./storage/memory.ts";
import { createConnection } from "./transport/connection.ts";
import { createHttp } from "./transport/http.ts";

/** Between tabs: a log grew, the leading tab's connection changed, or a tab asks how that connection is. */
interface TabMessage {
  log?: string;
  leader?: ConnectionState;
  ask?: true;
}

/** Makes a client. Nothing is read or sent until a container is opened. */
export function connect(options: ClientOptions): Client {
  const {
    apiKey = "",
    anonymous,
    retry,
    timeoutMs = 30_000,
    pageSize = 5000,
    random = Math.random,
    now = Date.now,
  } = options;
  const { storage = globalThis.indexedDB ? indexedDbStorage() : memoryStorage(), onError: report = console.error } =
    options;
  if (anonymous && (!apiKey || options.token)) throw badInput('"anonymous" takes an apiKey, and no token.');
  const root = rootOf(options.url);
  const life = new AbortController();
  const { signal } = life;
  const httpWith = (token?: ClientOptions["token"]) =>
    createHttp(root, createCredentials(token, apiKey), timeoutMs, options.fetch);
  const http = httpWith(anonymous ? anonymousToken(storage, httpWith(), apiKey, signal) : options.token);
  const wait = backoff(retry?.minMs ?? 250, retry?.maxMs ?? 15_000, random);
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const containers = new Map<string, OpenContainer>();
  const inTurn = createQueue();
  const activity = new Listeners(report);
  const announce = () => activity.emit();
  const post = (message: TabMessage) => session?.partition.tabs?.post(message);
  const connection = createConnection(http, options, wait, () => {
    post({ leader: connection.state });
    announce();
  });
  let started = options.autoStart ?? true;
  let session: Session | undefined;
  let leaderState: ConnectionState | undefined;
  let state: ConnectionState | undefined;
  for (const event of ["online", "offline"]) globalThis.addEventListener?.(event, connection.restart, { signal });

  function readState(): ConnectionState {
    const shares =
      connection.state.state === "idle" && [...containers.values()].some(({ host }) => host.syncer.waits());
    state = stable<ConnectionState>(state, shares ? (leaderState ?? { state: "connecting" }) : connection.state);
    return state;
  }

  function hear({ log, leader, ask }: TabMessage): void {
    if (log) containers.get(log)?.host.journal.refresh().catch(ignore);
    // A leader that was frozen says that it is idle when it thaws, after its successor has spoken.
    const isAsked = ask || leader?.state === "idle";
    if (isAsked && connection.state.state !== "idle") post({ leader: connection.state });
    if (leader) leaderState = leader.state === "idle" ? undefined : leader;
    announce();
  }

  async function begin(): Promise<Session> {
    if (signal.aborted) throw closedError();
    if (session) return session;
    const identity =
      options.user ?? (anonymous ? `anonymous ${apiKey}` : await http.credentials.identity().catch(noUser));
    const owner = JSON.stringify([root, identity]);
    const partition = await storage.open(owner, (reason) => {
      session = undefined;
      void closeAll(reason);
    });
    partition.tabs?.listen(hear as (message: unknown) => void);
    session = { owner, partition, http, connection, limits, pageSize, backoff: wait, now, report };
    return session;
  }

  async function open(ref: string, given: OpenOptions = {}): Promise<OpenContainer> {
    checkName(ref, "A container's id or alias", limits);
    const known = containers.get(ref);
    const isOpen = known && !known.host.syncer.signal.aborted;
    const container = isOpen ? known : createContainer(await begin(), ref, given, announce);
    // Listed first, so that it hears of what other tabs write while it loads.
    containers.set(ref, container);
    try {
      await container.host.journal.load();
      if (given.scope !== undefined) await container.setScope(given.scope);
    } catch (error) {
      if (!isOpen) containers.delete(ref);
      throw error;
    }
    if (isOpen) return container;
    container.host.syncer.inherit();
    post({ ask: true });
    if (started) container.start();
    return container;
  }

  function closeAll(reason?: Error): Promise<unknown> {
    return Promise.all([...containers.values()].map((container) => container.close(reason)));
  }

  function setStarted(wanted: boolean): void {
    started = wanted;
    for (const container of containers.values()) container[wanted ? "start" : "stop"]();
  }

  function close(): Promise<void> {
    life.abort();
    setStarted(false);
    return inTurn(async () => {
      await closeAll();
      await session?.partition.close();
      session = undefined;
    });
  }

  return {
    get connection() {
      return readState();
    },
    close,
    open: (ref, given) => inTurn(() => open(ref, given)),
    observeConnection: (listener) => activity.follow(readState, listener),
    start: () => setStarted(true),
    stop: () => setStarted(false),
    request: (document, variables) => http.request(document, variables as never, signal),
    subscribe(document, variables, observer) {
      const own = new AbortController();
      const forget = onAbort(signal, () => own.abort());
      const relay = (kind: "next" | "error") => (value: unknown) =>
        own.signal.aborted || tell(() => observer[kind](value as never), value, report);
      const [next, error] = [relay("next"), relay("error")];
      if (connection.subscribe)
        onAbort(own.signal, connection.subscribe(document, variables as never, { next, error }));
      else http.stream(document, variables as never, own.signal, next).catch(error);
      return () => {
        forget();
        own.abort();
      };
    },
    clear: () =>
      inTurn(async () => {
        setStarted(false);
        for (const ref of await (await begin()).partition.logs()) {
          const container = await open(ref);
          // An explicit sync that is under way must not fill it again.
          container.host.syncer.close();
          await container.clear();
        }
      }).then(close),
  };
}

function rootOf(url: string): string {
  const here = globalThis.location?.href;
  if (!(here ? /^(https?:|\/)/i : /^https?:\/\/\S/i).test(url)) {
    throw badInput(`"url" looks like "http://localhost:4000", not ${quote(String(url))}.`);
  }
  const { origin, pathname } = new URL(url, here);
  return origin + pathname.replace(/(\/graphql)?\/*$/, "");
}

function noUser(error: unknown): never {
  if (hasCode(error, "BAD_INPUT")) throw error;
  throw unavailable("NETWORK", `The token function failed: ${error}. Pass "user" to open data without a token.`, error);
}

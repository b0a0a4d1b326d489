import type { AppDefinition } from "../core/definition/types/definition.ts";
import { DEFAULT_LIMITS } from "../core/limits.ts";
import { checkName } from "../core/values.ts";
import { type Credentials, createCredentials } from "../protocol/credentials.ts";
import { createConnection } from "../protocol/live/connection.ts";
import { backoff } from "../protocol/retry.ts";
import { serverAt } from "../protocol/server.ts";
import { createQueue, ignore } from "../protocol/timing.ts";
import { addressOf, refuseUnresolved } from "./address.ts";
import { anonymousUser } from "./anonymous.ts";
import type { AnyClient, Client, ClientOptions, ConnectionState } from "./api/client.ts";
import type { OpenOptions } from "./api/container.ts";
import { EXTENSION, type Extension, extensionsIn } from "./api/extension.ts";
import type { AppClient } from "./api/typed.ts";
import { createContainer, type OpenContainer } from "./container.ts";
import { badInput, closedError, hasCode, unavailable } from "./errors.ts";
import { Listeners, stable } from "./listeners.ts";
import { opaque } from "./opaque.ts";
import { warnOfOtherKind, warnOfUnknownOptions } from "./open-warnings.ts";
import { eraseLog } from "./replica/erase-log.ts";
import type { Session } from "./session.ts";
import { createLiveList } from "./sharing/container-list.ts";
import { create } from "./sharing/create.ts";
import { loadCalls } from "./sharing/lazy.ts";
import { createStoredList } from "./sharing/stored-list.ts";
import { indexedDbStorage } from "./storage/indexed-db.ts";
import { memoryStorage } from "./storage/memory.ts";
import { subscribe } from "./subscribe.ts";

/** Between tabs: a log grew, the leading tab's connection changed, or a tab asks how that connection is. */
interface TabMessage {
  log?: string;
  /** The list of containers changed. */
  list?: true;
  /** Access to this container may have changed. */
  access?: string;
  leader?: ConnectionState;
  ask?: true;
}

/** Makes a client. Nothing is read or sent until a container is opened. */
export function connect<App extends AppDefinition>(given: ClientOptions & { app: App }): AppClient<App>;
export function connect(given: ClientOptions): Client;
export function connect(given: ClientOptions): AnyClient {
  if (given.app && !(EXTENSION in given.app)) throw badInput('"app" must be what defineApp returned.');
  if (given.auth && !(EXTENSION in given.auth)) throw badInput('"auth" must be what createAuth returned.');
  const extensions = extensionsIn(given);
  const defaults = extensions.map((extension) => extension.defaults);
  const stated = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  return createClient(Object.assign({}, ...defaults, stated), extensions);
}

function createClient(options: ClientOptions, extensions: Extension[]): Client {
  const {
    apiKey = "",
    anonymous,
    retry,
    timeoutMs = 30_000,
    pageSize = 5000,
    random = Math.random,
    now = Date.now,
  } = options;
  const storage = options.storage ?? (globalThis.indexedDB ? indexedDbStorage() : memoryStorage());
  const report = options.onError ?? console.error;
  if (anonymous && (!apiKey || options.token)) throw badInput('"anonymous" takes an apiKey, and no token.');
  const { root, isUnresolved } = addressOf(options.url);
  const fetch = options.fetch ?? (isUnresolved ? refuseUnresolved : undefined);
  const life = new AbortController();
  const { signal } = life;
  const serverWith = (credentials: Credentials) => serverAt({ url: root, credentials, timeoutMs, fetch });
  const guest = anonymous
    ? anonymousUser(storage, serverWith(createCredentials(undefined, apiKey)), apiKey, signal)
    : undefined;
  const user = extensions.find((extension) => extension.user)?.user?.(options, guest) ?? guest;
  const token = user?.token ?? options.token;
  const headers = Object.assign({}, ...extensions.map((extension) => extension.headers));
  const credentials = createCredentials(token, apiKey, headers);
  const server = serverWith(credentials);
  const wait = backoff(retry?.minMs, retry?.maxMs, random);
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const containers = new Map<string, OpenContainer>();
  const inTurn = createQueue();
  const activity = new Listeners(report);
  const announce = () => activity.emit();
  const post = (message: TabMessage) => session?.partition.tabs?.post(message);
  const connection = createConnection({
    server,
    backoff: wait,
    transports: options.transports,
    WebSocket: options.WebSocket,
    onState() {
      post({ leader: connection.state });
      announce();
    },
  });
  let started = options.autoStart ?? true;
  let session: Session | undefined;
  const liveList = createLiveList({ session: () => inTurn(begin), report, signal, recheck });
  liveList.setStarted(started && !isUnresolved);
  let leaderState: ConnectionState | undefined;
  let state: ConnectionState | undefined;
  for (const event of ["online", "offline"]) globalThis.addEventListener?.(event, connection.restart, { signal });

  function readState(): ConnectionState {
    const followsAnotherTab = ({ host }: OpenContainer) => host.syncer.followsAnotherTab();
    const showsLeaders = connection.state.state === "idle" && [...containers.values()].some(followsAnotherTab);
    const current: ConnectionState = showsLeaders ? (leaderState ?? { state: "connecting" }) : connection.state;
    state = stable(state, current);
    return state;
  }

  function hear({ log, list, access, leader, ask }: TabMessage): void {
    if (list) liveList.reread();
    if (access) containers.get(access)?.hearOfAccess();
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
    const identity = options.user ?? (await (user?.name() ?? credentials.identity().catch(noUser)));
    const owner = JSON.stringify([root, identity]);
    const partition = await storage.open(owner, (reason) => {
      session = undefined;
      void closeAll(reason);
    });
    partition.tabs?.listen(hear as (message: unknown) => void);
    const storedList = createStoredList(partition, () => {
      liveList.reread();
      post({ list: true });
    });
    const checksRole = Boolean(options.app ?? options.auth);
    session = {
      owner,
      partition,
      storedList,
      checksRole,
      server,
      connection,
      limits,
      pageSize,
      backoff: wait,
      now,
      report,
    };
    return session;
  }

  async function load(container: OpenContainer, given: OpenOptions): Promise<void> {
    for (const extension of extensions) await extension.opening?.(container, given);
    await container.host.journal.load();
    for (const extension of extensions) await extension.opened?.(container, given);
  }

  /** Looking a container up drops the copy if it is gone. One that is not open is loaded just for that. */
  async function recheck(ref: string): Promise<void> {
    const syncer = containers.get(ref)?.host.syncer;
    if (syncer && !syncer.signal.aborted) return syncer.redescribe();
    const container = createContainer(await inTurn(begin), ref, { create: false }, ignore);
    try {
      await load(container, {});
      if (container.id) await container.host.syncer.redescribe();
    } finally {
      await container.close();
    }
  }

  async function open(ref: string, given: OpenOptions = {}): Promise<OpenContainer> {
    checkName(ref, "A container's id or alias", limits);
    warnOfUnknownOptions(ref, given);
    const known = containers.get(ref);
    const isOpen = known && !known.host.syncer.signal.aborted;
    const container = isOpen ? known : createContainer(await begin(), ref, given, announce);
    // Listed first, so that it hears of what other tabs write while it loads.
    containers.set(ref, container);
    try {
      await (isOpen ? container.host.journal.load() : load(container, given));
      if (given.scope !== undefined) await container.setScope(given.scope);
    } catch (error) {
      if (!isOpen) containers.delete(ref);
      throw error;
    }
    if (given.kind) warnOfOtherKind(ref, given.kind, container.host.replica);
    if (isOpen) return container;
    container.host.syncer.loaded();
    post({ ask: true });
    // A page that is being rendered on a server must leave no timers behind.
    if (started && !isUnresolved) container.start();
    return container;
  }

  function closeAll(reason?: Error): Promise<unknown> {
    return Promise.all([...containers.values()].map((container) => container.close(reason)));
  }

  function setStarted(wanted: boolean): void {
    started = wanted;
    liveList.setStarted(wanted && !isUnresolved);
    for (const container of containers.values()) {
      if (wanted && !isUnresolved) container.start();
      else container.stop();
    }
  }

  async function eraseAll(): Promise<void> {
    setStarted(false);
    const { partition, storedList } = await begin();
    await storedList.erase();
    for (const ref of await partition.logs()) {
      // What this client cannot open must go all the same.
      const container = await open(ref).catch(ignore);
      // An explicit sync that is under way must not fill it again.
      container?.host.syncer.close();
      await (container ? container.clear() : eraseLog(partition, ref));
    }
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

  const openInTurn = (ref: string, given?: OpenOptions) => inTurn(() => open(ref, given));

  const client: Client = {
    get connection() {
      return readState();
    },
    close,
    open: openInTurn,
    create: async (given = {}) => create(await inTurn(begin), openInTurn, given),
    containers: liveList.reload,
    observeContainers: liveList.observe,
    async acceptInvitation(invitation, given) {
      const container = await openInTurn(await (await loadCalls()).accept(server, invitation, signal), given);
      liveList.reload().catch(ignore);
      // The device may know an earlier role, or a refusal.
      await container.host.syncer.redescribe().catch(ignore);
      return container;
    },
    previewInvitation: async (invitation) => (await loadCalls()).offerOf(server, invitation, signal),
    receivedInvitations: async () => (await loadCalls()).received(server, signal),
    observeConnection: (listener) => activity.follow(readState, listener),
    start: () => setStarted(true),
    stop: () => setStarted(false),
    request: (document, variables) => server.request(document, variables as never, { signal }),
    subscribe: (document, variables, observer) =>
      subscribe({ server, connection, report }, document, variables, observer, signal),
    clear: () => inTurn(eraseAll).then(close),
  };
  for (const extension of extensions) extension.connected?.(client, { server, signal, reconnect: connection.restart });
  return opaque(client, "Client");
}

function noUser(error: unknown): never {
  if (hasCode(error, "BAD_INPUT")) throw error;
  throw unavailable("NETWORK", `The token function failed: ${error}. Pass "user" to open data without a token.`, error);
}

import { quote } from "../core/errors.ts";
import { DEFAULT_LIMITS } from "../core/limits.ts";
import { checkName } from "../core/values.ts";
import type { Client, ClientOptions, ConnectionState, Observer, Operation } from "./api/client.ts";
import type { Container, OpenOptions } from "./api/container.ts";
import type { Fields, Unsubscribe } from "./api/query.ts";
import { OpenContainer } from "./container.ts";
import { badInput, hasCode, unavailable } from "./errors.ts";
import { Listeners, type Report, stable, tell } from "./listeners.ts";
import type { Session } from "./session.ts";
import { indexedDbStorage } from "./storage/indexed-db.ts";
import { memoryStorage } from "./storage/memory.ts";
import type { Storage, Tabs } from "./storage/storage.ts";
import { backoff, ignore, onAbort, Queue } from "./timing.ts";
import { anonymousToken } from "./transport/anonymous.ts";
import { Connection } from "./transport/connection.ts";
import { Credentials } from "./transport/credentials.ts";
import { Http } from "./transport/http.ts";

/** Between tabs: a log grew, the leading tab's connection changed, or a tab asks how that connection is. */
interface TabMessage {
  log?: string;
  connection?: ConnectionState;
  ask?: true;
}

/** Makes a client. Nothing is read or sent until a container is opened. */
export function connect(options: ClientOptions): Client {
  return new TidemarkClient(options);
}

class TidemarkClient implements Client {
  readonly #shared: Omit<Session, "owner" | "partition">;
  readonly #storage: Storage;
  readonly #containers = new Map<string, OpenContainer>();
  readonly #opening = new Queue();
  readonly #life = new AbortController();
  readonly #activity: Listeners;
  #session: Session | undefined;
  #started: boolean;
  #state: ConnectionState | undefined;
  #leaderState: ConnectionState = { state: "connecting" };

  constructor(private readonly options: ClientOptions) {
    const { apiKey = "", retry, timeoutMs = 30_000, pageSize = 5000, random = Math.random, now = Date.now } = options;
    const report: Report = options.onError ?? ((error) => console.error(error));
    const httpWith = (token: ClientOptions["token"]) =>
      new Http(rootOf(options.url), new Credentials(token, apiKey), timeoutMs, options.fetch);
    const { signal } = this.#life;
    this.#storage = options.storage ?? (globalThis.indexedDB ? indexedDbStorage() : memoryStorage());
    if (options.anonymous && (!apiKey || options.token)) throw badInput('"anonymous" takes an apiKey, and no token.');
    const http = httpWith(
      options.anonymous ? anonymousToken(this.#storage, httpWith(undefined), apiKey, signal) : options.token,
    );
    const wait = backoff(retry?.minMs ?? 250, retry?.maxMs ?? 15_000, random);
    const connection = new Connection(http, options, wait, () => {
      this.#post({ connection: connection.state });
      this.#activity.emit();
    });
    const limits = { ...DEFAULT_LIMITS, ...options.limits };
    this.#shared = { http, connection, limits, pageSize, backoff: wait, now, report };
    this.#activity = new Listeners(report);
    this.#started = options.autoStart ?? true;
    for (const event of ["online", "offline"])
      globalThis.addEventListener?.(event, () => connection.restart(), { signal });
  }

  get connection(): ConnectionState {
    const own = this.#shared.connection.state;
    const waits = [...this.#containers.values()].some(({ host: { syncer } }) => syncer.started && !syncer.auto);
    this.#state = stable(this.#state, own.state === "idle" && waits ? this.#leaderState : own);
    return this.#state;
  }

  open(ref: string, options: OpenOptions = {}): Promise<Container> {
    return this.#opening.run(async () => {
      const known = this.#containers.get(ref);
      const container = known?.host.syncer.signal.aborted === false ? known : await this.#load(ref, options);
      if (options.scope !== undefined) await container.setScope(options.scope);
      if (this.#started && !container.opened) container.start();
      container.opened = true;
      return container;
    });
  }

  observeConnection(listener: (connection: ConnectionState) => void): Unsubscribe {
    return this.#activity.follow(() => this.connection, listener);
  }

  start(): void {
    this.#started = true;
    for (const container of this.#containers.values()) container.start();
  }

  stop(): void {
    this.#started = false;
    for (const container of this.#containers.values()) container.stop();
  }

  request<R>(document: Operation<R>, variables: Fields = {}): Promise<R> {
    return this.#shared.http.request(document, variables as never, this.#life.signal);
  }

  subscribe<R>(document: Operation<R>, variables: Fields, observer: Observer<R>): Unsubscribe {
    const { connection, http, report } = this.#shared;
    const life = new AbortController();
    const forget = onAbort(this.#life.signal, () => life.abort());
    const next = (data: R) => life.signal.aborted || tell((value) => observer.next(value), data, report);
    const error = (cause: Error) => life.signal.aborted || tell((value) => observer.error(value), cause, report);
    if (connection.subscribe) onAbort(life.signal, connection.subscribe(document, variables as never, { next, error }));
    else http.stream(document, variables as never, life.signal, next).catch(error);
    return () => {
      forget();
      life.abort();
    };
  }

  async clear(): Promise<void> {
    this.stop();
    const { partition } = await this.#opening.run(() => this.#begin());
    for (const ref of await partition.logs()) {
      const container = await this.open(ref);
      // An explicit sync that is under way must not fill it again.
      (container as OpenContainer).host.syncer.close();
      await container.clear();
    }
    await this.close();
  }

  close(): Promise<void> {
    this.#life.abort();
    this.stop();
    return this.#opening.run(async () => {
      await Promise.all([...this.#containers.values()].map((container) => container.close()));
      await this.#session?.partition.close();
      this.#session = undefined;
    });
  }

  async #load(ref: string, options: OpenOptions): Promise<OpenContainer> {
    checkName(ref, "A container's id or alias", this.#shared.limits);
    const container = new OpenContainer(await this.#begin(), ref, options, () => this.#activity.emit());
    // Listed first, so that it hears of what other tabs write while it loads.
    this.#containers.set(ref, container);
    this.#post({ ask: true });
    return container.load().catch((error) => {
      this.#containers.delete(ref);
      throw error;
    });
  }

  async #begin(): Promise<Session> {
    if (this.#life.signal.aborted) throw unavailable("CLOSED", "The client is closed.");
    if (this.#session) return this.#session;
    const { http } = this.#shared;
    const { user, anonymous, apiKey } = this.options;
    const identity = user ?? (anonymous ? `anonymous ${apiKey}` : await http.credentials.identity().catch(noUser));
    const owner = JSON.stringify([http.root, identity]);
    const partition = await this.#storage.open(owner, (reason) => {
      this.#session = undefined;
      for (const container of this.#containers.values()) void container.close(reason);
    });
    this.#listen(partition.tabs);
    this.#session = { ...this.#shared, owner, partition };
    return this.#session;
  }

  #listen(tabs: Tabs | undefined): void {
    tabs?.listen((message) => {
      const { log, connection, ask } = message as TabMessage;
      const own = this.#shared.connection.state;
      if (log) this.#containers.get(log)?.host.journal.refresh().catch(ignore);
      if (ask && own.state !== "idle") this.#post({ connection: own });
      if (!connection) return;
      this.#leaderState = connection.state === "idle" ? { state: "connecting" } : connection;
      this.#activity.emit();
    });
  }

  #post(message: TabMessage): void {
    this.#session?.partition.tabs?.post(message);
  }
}

function rootOf(url: string): string {
  const here = globalThis.location?.href;
  const address =
    typeof url === "string" && (here ? /^(https?:|\/)/i : /^https?:\/\/\S/i).test(url) && new URL(url, here);
  if (!address) throw badInput(`"url" looks like "http://localhost:4000", not ${quote(String(url))}.`);
  return address.origin + address.pathname.replace(/(\/graphql)?\/*$/, "");
}

function noUser(error: unknown): never {
  if (hasCode(error, "BAD_INPUT")) throw error;
  const message = `The token function failed (${error}), so it is not known whose data to open. Pass "user" to work offline.`;
  throw unavailable("NETWORK", message, error);
}

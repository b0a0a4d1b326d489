import { isAsyncIterable } from "graphql-yoga";
import { TidemarkError } from "../../../../core/errors.ts";
import { limitExceeded } from "../../../../core/limits.ts";
import { payerOf } from "../../../access/budgets/index.ts";
import type { Caller } from "../../../access/caller.ts";
import type { RowSubscription } from "../../../features/amplify/api/events.ts";
import { OperationFailed } from "../../answer.ts";
import { Answers } from "../../answers.ts";
import { Arrival } from "../../arrival.ts";
import { Call } from "../../call.ts";
import type { LiveConnection } from "../../connections.ts";
import type { Serving } from "../../endpoint.ts";
import { isObject, parseJson } from "../../json-text.ts";
import { watchPartialMessages } from "../../partial-messages.ts";
import type { Credentials } from "../../route.ts";
import { closeSocket, type Link } from "../../upgrade.ts";
import { whenWritable } from "../../writable.ts";
import type { ApiOf } from "../../yoga.ts";
import type { Endpoints, ModelEndpoint } from "../endpoints.ts";
import { isDataStore, isTemporary } from "../errors.ts";
import { Channel, type Listener } from "./channel.ts";
import { authMember, withAuth } from "./credentials.ts";
import { Relay } from "./relay.ts";

interface Target {
  endpoints: Endpoints;
  apiOf: ApiOf;
  containerId: string;
  /** As it was when the socket opened. */
  endpoint: ModelEndpoint;
}

interface OpenChannel {
  channel: Channel;
  credentials: Credentials;
  endpoint: ModelEndpoint;
  release(): void;
}

const CLOSE = { protocolError: 4400, refused: 4401, timeout: 4408, reconnect: 1012 };
const INIT_TIMEOUT_MS = 15_000;
const CONNECTION_TIMEOUT_MS = 300_000;
const MAX_ID_LENGTH = 256;

/**
 * One socket that speaks AppSync's realtime protocol. An `error` frame ends a subscription for good, while a closed
 * socket makes the client subscribe and sync again. So whenever an event might be lost, the socket is closed.
 */
export class RealtimeSession implements LiveConnection {
  readonly #channels = new Set<OpenChannel>();
  readonly #byId = new Map<string, { open: OpenChannel; call: Call }>();
  readonly #arrival: Arrival;
  #turn: Promise<void> = Promise.resolve();
  #unhandled = 0;
  #starts = 0;
  #initTimer: NodeJS.Timeout | undefined;
  #release: (() => void) | undefined;

  constructor(
    private readonly target: Target,
    private readonly link: Link,
  ) {
    // Until a credential has passed, the endpoint's callers pay together.
    this.#arrival = new Arrival(this.#serving.budgets.arriving, { app: "", user: target.containerId });
  }

  open(): void {
    const { webSocket, socket } = this.link;
    this.#serving.connections.live.add(this);
    this.#serving.connections.sockets++;
    watchPartialMessages(webSocket, socket, this.#arrival, (fits) => fits || this.destroy());
    this.#initTimer = setTimeout(() => this.#close(CLOSE.timeout, "No connection_init came."), INIT_TIMEOUT_MS);
    socket.on("timeout", () => this.destroy());
    webSocket.on("error", () => this.#stopAll());
    webSocket.on("close", () => this.#closed());
    webSocket.on("message", (bytes: Buffer) => {
      // Messages are handled one at a time, and no more are read while some wait.
      if (++this.#unhandled > 1) webSocket.pause();
      void this.#inTurn(() => this.#receive(bytes)).then(() => --this.#unhandled === 0 && webSocket.resume());
    });
  }

  keepAlive(): void {
    if (this.#release && !this.link.socket.writableNeedDrain) void this.#send('{"type":"ka"}');
  }

  drain(): void {
    this.#close(CLOSE.reconnect, "The server is stopping.");
  }

  destroy(): void {
    this.link.webSocket.terminate();
  }

  get #serving(): Serving {
    return this.target.endpoints.deps;
  }

  get #isOpen(): boolean {
    return this.link.webSocket.readyState === this.link.webSocket.OPEN;
  }

  #inTurn(task: () => Promise<void>): Promise<void> {
    this.#turn = this.#turn
      .then(() => (this.#isOpen ? task() : undefined))
      .catch((error: unknown) => this.#fail(error));
    return this.#turn;
  }

  async #receive(bytes: Buffer): Promise<void> {
    const message = parseJson(bytes, this.#serving.settings);
    const { type, id, payload } = isObject(message) ? message : {};
    if (type === "connection_init" && !this.#release) return this.#initialise();
    if (type === "connection_terminate") return this.#close(1000, "");
    if (!this.#release) throw new TidemarkError("BAD_INPUT", "Send connection_init first.");
    if ((type !== "start" && type !== "stop") || typeof id !== "string" || id.length > MAX_ID_LENGTH) {
      throw new TidemarkError("BAD_INPUT", 'Expected a "start" or a "stop", with an "id".');
    }
    this.#stop(id);
    if (type === "stop") return this.#send(JSON.stringify({ id, type: "complete" }));
    return this.#start(id, isObject(payload) ? payload : {}, bytes.length);
  }

  async #initialise(): Promise<void> {
    const { link } = this;
    clearTimeout(this.#initTimer);
    try {
      const caller = await this.target.endpoint.authenticate(link.credentials);
      if (!this.#isOpen) return;
      this.#arrival.payer = payerOf(caller, link.credentials.address);
      this.#release = this.#serving.traffic.openSocket(caller, link.credentials.address, (error) => this.#fail(error));
    } catch (error) {
      if (!(error instanceof TidemarkError)) throw error;
      // The client stops trying after a 401, so a token that it can renew must not get one.
      const final = error.code === "UNAUTHENTICATED" && !isTemporary(error);
      const shown = final
        ? { errorType: "UnauthorizedException", errorCode: 401 }
        : { errorType: error.code, errorCode: 503 };
      await this.#send(
        JSON.stringify({ type: "connection_error", payload: { errors: [{ ...shown, message: error.message }] } }),
      );
      return this.#close(final ? CLOSE.refused : CLOSE.reconnect, error.code);
    }
    const connectionTimeoutMs = Math.max(CONNECTION_TIMEOUT_MS, 3000 * this.#serving.settings.keepAliveSeconds);
    await this.#send(JSON.stringify({ type: "connection_ack", payload: { connectionTimeoutMs } }));
  }

  async #start(id: string, { data, extensions }: Record<string, unknown>, size: number): Promise<void> {
    const auth = isObject(extensions) ? extensions.authorization : undefined;
    const agent = authMember(auth, "x-amz-user-agent");
    const endpoint = await this.target.endpoints.find(this.target.containerId);
    const { run, writer } = this.target.apiOf(endpoint);
    const credentials = withAuth(this.link.credentials, auth);
    const call = new Call(endpoint, this.link.requestId, this.#serving.budgets);
    const relay = new Relay();
    let subscription: RowSubscription | undefined;
    call.requestBytes = size;
    call.relay = (source) => {
      subscription = source as RowSubscription;
      return relay;
    };
    call.onLeave(() => void relay.return());
    let caller: Caller;
    let answers: Answers;
    try {
      caller = await endpoint.authenticate(credentials);
      this.#admitStart(caller);
      call.peer = { caller, address: credentials.address };
      const charge = (bytes: number) => call.work.keepRequest(bytes);
      const params = typeof data === "string" ? parseJson(Buffer.from(data), this.#serving.settings, charge) : data;
      const results = await run(params, call, this.link.request);
      if (!isAsyncIterable(results)) throw new OperationFailed(results.errors ?? []);
      answers = new Answers(results, call, writer, this.link.socket);
      if (!subscription) throw new Error("A plugin has replaced the subscription's source.");
    } catch (error) {
      call.leave();
      return this.#refuse(id, writer.errorsOf(error, call) as ShownError[], isDataStore(agent));
    }
    if (!this.#isOpen) return call.leave();
    const listener: Listener = { subscription, send: (event) => relay.pass(event) };
    const { channel } = this.#join(id, { call, caller, credentials }, endpoint, listener);
    this.#forward(id, answers).catch((error: unknown) => this.#fail(error));
    await this.#send(JSON.stringify({ id, type: "start_ack" }));
    // Amplify's plain API client would show the replay as new events.
    if (agent === undefined || isDataStore(agent)) await channel.replay(listener);
  }

  async #forward(id: string, answers: Answers): Promise<void> {
    const head = `{"id":${JSON.stringify(id)},"type":"data","payload":`;
    for await (const parcel of answers) await this.#sendEvent(head, parcel.take().text);
  }

  async #sendEvent(head: string, json: string): Promise<void> {
    await this.#send(`${head}${json}}`);
    // The client skips an event that has errors.
    if (json.startsWith('{"errors"')) this.#close(CLOSE.reconnect, "An event could not be resolved.");
  }

  #admitStart(caller: Caller): void {
    const { settings, traffic } = this.#serving;
    const most = settings.maxRealtimeSubscriptions;
    if (this.#byId.size >= most)
      throw limitExceeded("maxRealtimeSubscriptions", `A socket can have ${most} subscriptions.`);
    // An app starts all its subscriptions in one burst, which must not count against its rate.
    if (++this.#starts > most) traffic.admitRequest(caller, this.link.credentials.address);
  }

  async #refuse(id: string, shown: ShownError[], toDataStore: boolean): Promise<void> {
    const [first] = shown;
    const passing = ["UNAVAILABLE", "RATE_LIMITED", "SYNC_DISABLED", "INTERNAL"].includes(first?.extensions.code ?? "");
    if (first && (passing || first.extensions.reason === "EXPIRED"))
      return this.#close(CLOSE.reconnect, first.extensions.code);
    // Amplify drops the whole socket if the first error is Unauthorized, and with it the models that may be read.
    const shielded = toDataStore && first?.errorType === "Unauthorized";
    const errors = shielded ? [{ ...first, errorType: "OperationDisabled" }, ...shown] : shown;
    await this.#send(JSON.stringify({ id, type: "error", payload: { errors } }));
  }

  #join(
    id: string,
    { call, caller, credentials }: { call: Call; caller: Caller; credentials: Credentials },
    endpoint: ModelEndpoint,
    listener: Listener,
  ): OpenChannel {
    const sameCaller = ({ authorization, apiKey }: Credentials) =>
      authorization === credentials.authorization && apiKey === credentials.apiKey;
    let open = [...this.#channels].find(
      (each) => sameCaller(each.credentials) && each.endpoint.tables === endpoint.tables,
    );
    if (!open) {
      const release = this.#serving.traffic.openSubscription(caller, this.link.credentials.address, (error) =>
        this.#fail(error),
      );
      const channel = new Channel(
        this.target.endpoints.deps.backend,
        caller,
        listener.subscription.opened,
        endpoint.tables,
        call.work.detached(),
      );
      open = { channel, credentials, endpoint, release };
      this.#channels.add(open);
      channel
        .run((task) => this.#inTurn(task))
        .catch((error: unknown) => channel.listeners.size > 0 && this.#fail(error));
    }
    open.channel.listeners.set(id, listener);
    this.#byId.set(id, { open, call });
    this.#serving.connections.subscriptions++;
    return open;
  }

  #stop(id: string): void {
    const { open, call } = this.#byId.get(id) ?? {};
    if (!open) return;
    call?.leave();
    this.#byId.delete(id);
    this.#serving.connections.subscriptions--;
    open.channel.listeners.delete(id);
    if (open.channel.listeners.size > 0) return;
    open.channel.close();
    open.release();
    this.#channels.delete(open);
  }

  #stopAll(): void {
    for (const id of [...this.#byId.keys()]) this.#stop(id);
  }

  /** Resolves once the peer has room for more. One that reads nothing for long is dropped. */
  async #send(text: string): Promise<void> {
    const { webSocket, socket } = this.link;
    if (!this.#isOpen) return;
    webSocket.send(text);
    if (!socket.writableNeedDrain) return;
    socket.setTimeout(this.#serving.settings.stalledPeerSeconds * 1000);
    await whenWritable(socket);
    socket.setTimeout(0);
  }

  #fail(error: unknown): void {
    if (!(error instanceof TidemarkError)) {
      this.#serving.logger.error({ err: error, requestId: this.link.requestId }, "A realtime socket failed");
      this.#close(CLOSE.reconnect, "INTERNAL");
    } else if (error.code === "BAD_INPUT") this.#close(CLOSE.protocolError, error.message);
    else this.#close(CLOSE.reconnect, `${error.code}: ${error.details.reason ?? error.message}`);
  }

  #close(code: number, reason: string): void {
    this.#stopAll();
    const { webSocket } = this.link;
    closeSocket(webSocket, code, reason);
    webSocket.resume();
  }

  #closed(): void {
    clearTimeout(this.#initTimer);
    this.#stopAll();
    this.#release?.();
    this.#serving.connections.live.delete(this);
    this.#serving.connections.sockets--;
  }
}

interface ShownError {
  errorType: string;
  extensions: { code: string; reason?: string };
}

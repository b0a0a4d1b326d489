import type { GraphQLFormattedError } from "graphql";
import { CloseCode, GRAPHQL_TRANSPORT_WS_PROTOCOL, type Server } from "graphql-ws";
import { isPassing, TidemarkError } from "../../core/errors.ts";
import { limitExceeded } from "../../core/limits.ts";
import { inUse, type Work } from "../access/budgets/work.ts";
import type { Answer } from "./answer.ts";
import { Answers, type Parcel, type Results } from "./answers.ts";
import { Arrival } from "./arrival.ts";
import { Call } from "./call.ts";
import type { LiveConnection } from "./connections.ts";
import type { Endpoint, Peer, Serving } from "./endpoint.ts";
import { isObject, parseJsonLeniently } from "./json-text.ts";
import { watchPartialMessages } from "./partial-messages.ts";
import { type Credentials, shuttingDown } from "./route.ts";
import { closeSocket, type Link } from "./upgrade.ts";
import { COPY_LIMIT, whenWritable } from "./writable.ts";
import type { ApiOf } from "./yoga.ts";

const GOING_AWAY = 1001;
const TRY_AGAIN_LATER = 1013;
const MAX_ID_LENGTH = 256;
/** A socket that has shown no credential may not make the server buffer more than this. */
const MAX_BYTES_BEFORE_INIT = 128 * 1024;

const STRANGERS = { app: "", user: "" };

const PLAINER_REASONS: Readonly<Record<number, string>> = {
  [CloseCode.SubprotocolNotAcceptable]: `Use the ${GRAPHQL_TRANSPORT_WS_PROTOCOL} subprotocol.`,
  [CloseCode.Unauthorized]: "Send connection_init first.",
};

interface Running {
  readonly call: Call;
  readonly params: unknown;
  /** The memory of the parsed message. */
  readonly weight: number;
  readonly fault: TidemarkError | undefined;
  /** Resolves once graphql-ws has let go of the id. */
  ended?: Promise<void>;
}

/** One WebSocket, as graphql-ws is given it: with limits, exact JSON, back-pressure and answers serialised once. */
export class SocketSession implements LiveConnection {
  readonly #running = new Map<string, Running>();
  readonly #arrival: Arrival;
  /** Takes the turns in which messages are parsed. */
  #reading: Work | undefined;
  /** The reasons why the socket is not being read. */
  #pauses = 0;
  #isWaitingForPeer = false;
  #active = 0;
  #handle: ((message: object) => Promise<void>) | undefined;
  #peer: Peer | undefined;
  /** Messages that wait for an earlier one, which the library would let them overtake. */
  #waiting: Buffer[] | undefined;
  /** The answer that belongs in the message which the library is serialising. */
  #outgoing: Answer | undefined;
  #revoked: TidemarkError | undefined;
  #bytesHeard = 0;
  #silentPings = 0;

  constructor(
    private readonly serving: Serving,
    readonly endpoint: Endpoint,
    private readonly apiOf: ApiOf,
    private readonly link: Link,
  ) {
    this.#arrival = new Arrival(serving.budgets.arriving, STRANGERS);
  }

  open(protocol: Server<SocketSession>): void {
    const { webSocket, socket } = this.link;
    const { connections } = this.serving;
    connections.live.add(this);
    connections.sockets++;
    const closed = protocol.opened(
      {
        protocol: webSocket.protocol,
        send: (text) => this.#send(text),
        close: (code = 1000, reason = "") => this.#close(code, PLAINER_REASONS[code] ?? reason),
        // It takes a parsed message as well as text.
        onMessage: (handle) => (this.#handle = handle as (message: unknown) => Promise<void>),
      },
      this,
    );
    webSocket.on("message", (bytes: Buffer) => this.#receive(bytes));
    // ws has already begun to close with the right code.
    webSocket.on("error", () => this.#leaveAll());
    webSocket.on("close", () => {
      this.#leaveAll();
      this.#reading?.end();
      connections.live.delete(this);
      connections.sockets--;
      void closed();
    });
    socket.on("timeout", () => this.destroy());
    watchPartialMessages(webSocket, socket, this.#arrival, (fits) => {
      if (!fits) this.#closeFor(inUse(this.#arrival.pool), TRY_AGAIN_LATER);
      // ws would go on buffering the message while it waits for the peer to close too.
      if (!fits || (!this.#peer && socket.bytesRead > MAX_BYTES_BEFORE_INIT)) this.destroy();
    });
  }

  async signIn(connectionParams: unknown): Promise<boolean> {
    const { credentials, webSocket } = this.link;
    try {
      const caller = await this.endpoint.authenticate(withConnectionParams(credentials, connectionParams));
      if (!this.#isOpen) return false;
      webSocket.once(
        "close",
        this.serving.traffic.openSocket(caller, credentials.address, (error) => this.#revoke(error)),
      );
      this.#peer = { caller, address: credentials.address };
      this.#reading = this.serving.budgets.start(caller, credentials.address);
      this.#arrival.payer = this.#reading.payer;
    } catch (error) {
      this.#closeFor(error, CloseCode.Forbidden);
    }
    return this.#isOpen;
  }

  start(id: string): Answers {
    const { call, params, weight, fault } = this.#running.get(id) as Running;
    const { settings, connections, traffic } = this.serving;
    const peer = this.#peer as Peer;
    call.peer = peer;
    this.#active++;
    call.onLeave(() => this.#active--);
    let results: Results | Promise<Results> = {};
    try {
      if (this.#revoked) throw this.#revoked;
      if (connections.draining) throw shuttingDown();
      traffic.admitRequest(peer.caller, peer.address);
      const most = settings.maxSocketOperations;
      if (this.#active > most)
        throw limitExceeded("maxSocketOperations", `One socket can run ${most} operations at once.`);
      if (fault) throw fault;
      call.work.keepRequest(weight);
      results = this.apiOf(call.endpoint).run(params, call, this.link.request);
    } catch (error) {
      call.fail(error);
    }
    return new Answers(results, call, this.apiOf(call.endpoint).writer, this.link.socket);
  }

  /** graphql-ws serialises a message and sends it in one step, so `#send` can put the answer where this is. */
  placeholderFor(parcel: Parcel): object {
    const toJSON = (): null => {
      this.#outgoing = parcel.take();
      return null;
    };
    return { toJSON };
  }

  errorsOf(id: string, error: unknown): GraphQLFormattedError[] {
    const { call } = this.#running.get(id) as Running;
    return this.apiOf(call.endpoint).writer.errorsOf(error, call) as GraphQLFormattedError[];
  }

  keepAlive(): void {
    const { keepAliveSeconds, stalledPeerSeconds } = this.serving.settings;
    const { socket, webSocket } = this.link;
    // A ping would wait behind a full buffer; the socket's own timeout watches that one empty.
    if (socket.bytesRead !== this.#bytesHeard || socket.writableNeedDrain) this.#silentPings = 0;
    this.#bytesHeard = socket.bytesRead;
    if (this.#silentPings++ * keepAliveSeconds >= stalledPeerSeconds) this.destroy();
    else if (this.#isOpen && !socket.writableNeedDrain) webSocket.ping();
  }

  drain(): void {
    for (const { call } of this.#running.values()) if (call.isSubscription) call.fail(shuttingDown());
    this.#closeIfIdle();
  }

  destroy(): void {
    this.link.webSocket.terminate();
  }

  get #isOpen(): boolean {
    return this.link.webSocket.readyState === this.link.webSocket.OPEN;
  }

  #receive(bytes: Buffer, hasTurn = false): void {
    if (!this.#isOpen) return;
    if (this.#waiting) return void this.#waiting.push(bytes);
    const turn = hasTurn ? undefined : this.#reading?.begin();
    if (turn) return void this.#waitFor(this.#pausedFor(turn), [bytes]);
    try {
      let weight = 0;
      const { value, inexact } = parseJsonLeniently(bytes, this.serving.settings, (parsedBytes) => {
        weight = parsedBytes;
        this.serving.budgets.assertParsable(parsedBytes);
      });
      if (!isObject(value)) throw new TidemarkError("BAD_INPUT", "A message must be a JSON object.");
      const { type, id, payload } = value;
      const plain = { type, payload: isObject(payload) ? payload : undefined };
      if (type === "connection_init") return void this.#waitFor(this.#pass(plain), []);
      if (type === "ping" || type === "pong") return void this.#pass(plain);
      if (type !== "subscribe" && type !== "complete") {
        throw new TidemarkError("BAD_INPUT", "The message's type is not one that a client sends.");
      }
      if (typeof id !== "string" || id === "" || id.length > MAX_ID_LENGTH) {
        throw new TidemarkError("BAD_INPUT", `A message's id must be a string of 1 to ${MAX_ID_LENGTH} characters.`);
      }
      const earlier = this.#running.get(id);
      if (type === "complete") {
        earlier?.call.leave();
        void this.#pass({ type, id });
      } else if (earlier?.call.left && earlier.ended) this.#waitFor(earlier.ended, [bytes]);
      else this.#subscribe(id, bytes.length, { params: payload, weight, fault: inexact });
    } catch (error) {
      this.#closeFor(error, CloseCode.BadRequest);
    }
  }

  /** Yoga checks the parameters, and fails only their operation, where the library would close the socket. */
  #subscribe(id: string, size: number, request: Omit<Running, "call">): void {
    const running: Running = {
      call: new Call(this.endpoint.current?.() ?? this.endpoint, this.link.requestId, this.serving.budgets),
      ...request,
    };
    running.call.requestBytes = size;
    if (!this.#running.has(id)) this.#running.set(id, running);
    running.ended = this.#pass({ type: "subscribe", id, payload: { query: "" } }).then(() => {
      running.call.leave();
      if (this.#running.get(id) === running) this.#running.delete(id);
      this.#closeIfIdle();
    });
  }

  async #pass(message: object): Promise<void> {
    await this.#handle?.(message).catch((error: unknown) => this.#closeFor(error, CloseCode.BadRequest));
  }

  #waitFor(earlier: Promise<void>, waiting: Buffer[]): void {
    this.#waiting = waiting;
    void earlier.then(() => {
      this.#waiting = undefined;
      for (const [at, bytes] of waiting.entries()) this.#receive(bytes, at === 0);
    });
  }

  async #pausedFor(wait: Promise<void>): Promise<void> {
    const { webSocket } = this.link;
    if (this.#pauses++ === 0) webSocket.pause();
    await wait;
    if (--this.#pauses === 0) webSocket.resume();
  }

  #send(text: string): void {
    const { webSocket, socket } = this.link;
    const answer = this.#outgoing;
    this.#outgoing = undefined;
    if (!this.#isOpen) return;
    const head = answer && text.slice(0, -"null}".length);
    if (!answer) webSocket.send(text);
    else if (answer.length <= COPY_LIMIT) webSocket.send(`${head}${answer.text}}`);
    else {
      socket.cork();
      webSocket.send(head as string, { fin: false });
      webSocket.send(answer.bytes, { fin: false });
      webSocket.send("}");
      socket.uncork();
    }
    if (socket.writableNeedDrain && !this.#isWaitingForPeer) void this.#pausedFor(this.#waitForPeer());
  }

  /** A peer that does not read its answers may not ask for more, and is dropped if it makes no progress. */
  async #waitForPeer(): Promise<void> {
    const { socket } = this.link;
    this.#isWaitingForPeer = true;
    socket.setTimeout(this.serving.settings.stalledPeerSeconds * 1000);
    while (whenWritable(socket)) await whenWritable(socket);
    socket.setTimeout(0);
    this.#isWaitingForPeer = false;
  }

  #revoke(error: TidemarkError): void {
    this.#revoked = error;
    for (const { call } of this.#running.values()) call.fail(error);
    this.#closeIfIdle();
  }

  #closeIfIdle(): void {
    if (this.#running.size > 0) return;
    if (this.#revoked) this.#closeFor(this.#revoked, CloseCode.Forbidden);
    else if (this.serving.connections.draining) this.#close(GOING_AWAY, "The server is stopping.");
  }

  /** The reason is the error's code, then its `reason`, its retry time or its message. */
  #closeFor(error: unknown, code: number): void {
    if (!(error instanceof TidemarkError)) {
      this.serving.logger.error({ err: error, requestId: this.link.requestId }, "A socket failed");
      this.#close(CloseCode.InternalServerError, "INTERNAL: The server failed; its log has the cause.");
    } else if (isPassing(error.code)) {
      this.#close(TRY_AGAIN_LATER, `${error.code}: retryAfterMs=${error.details.retryAfterMs ?? 1000}`);
    } else {
      this.#close(code, `${error.code}: ${error.details.reason ?? error.message}`);
    }
  }

  #close(code: number, reason: string): void {
    closeSocket(this.link.webSocket, code, reason);
    this.#leaveAll();
  }

  #leaveAll(): void {
    for (const { call } of this.#running.values()) call.leave();
  }
}

/** Credentials may be in `connectionParams`, in its `headers`, or on the upgrade request; names are of any case. */
function withConnectionParams(upgrade: Credentials, payload: unknown): Credentials {
  if (!isObject(payload)) return upgrade;
  const entries = [...Object.entries(payload), ...(isObject(payload.headers) ? Object.entries(payload.headers) : [])];
  const texts = entries.filter((entry): entry is [string, string] => typeof entry[1] === "string");
  const find = (...names: string[]) => texts.find(([name]) => names.includes(name.toLowerCase()))?.[1];
  const given = { authorization: find("authorization"), apiKey: find("x-api-key", "apikey") };
  const version = entries.find(([name, value]) => name.toLowerCase() === "x-app-version" && value != null)?.[1];
  const versioned =
    version === undefined ? upgrade : { ...upgrade, appVersion: JSON.stringify(version).replaceAll('"', "") };
  return given.authorization === undefined && given.apiKey === undefined ? versioned : { ...versioned, ...given };
}

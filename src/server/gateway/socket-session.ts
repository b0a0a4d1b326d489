import type { Socket } from "node:net";
import { CloseCode, GRAPHQL_TRANSPORT_WS_PROTOCOL } from "graphql-ws";
import type { WebSocket } from "ws";
import { isPassing, quote, TidemarkError } from "../../core/errors.ts";
import { limitExceeded } from "../../core/limits.ts";
import { overloaded } from "./budget.ts";
import type { LiveConnection } from "./connections.ts";
import { Delivery, type Outlet } from "./delivery.ts";
import type { Endpoint, Peer } from "./endpoint.ts";
import type { Answer } from "./executor/answer.ts";
import { Exchange } from "./executor/exchange.ts";
import { isObject, paramsOf } from "./executor/index.ts";
import { parseJsonLeniently } from "./json-text.ts";
import { watchPartialMessages } from "./partial-messages.ts";
import { type Credentials, shuttingDown } from "./route.ts";
import { idOf, payloadOf, withConnectionParams } from "./socket-message.ts";
import { COPY_LIMIT, whenWritable } from "./writable.ts";

const GOING_AWAY = 1001;
const TRY_AGAIN_LATER = 1013;
const INIT_TIMEOUT_MS = 10_000;
/** A socket that has shown no credential may not make the server buffer more than this. */
const MAX_BYTES_BEFORE_INIT = 128 * 1024;

/** One WebSocket that speaks the graphql-transport-ws protocol. */
export class SocketSession implements LiveConnection {
  readonly #deliveries = new Map<string, Delivery>();
  #peer: Peer | undefined;
  /** Messages that came while `connection_init` was being checked. */
  #early: Buffer[] | undefined;
  #initTimer: NodeJS.Timeout | undefined;
  #release: (() => void) | undefined;
  #bytesHeard = 0;
  #silentPings = 0;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly webSocket: WebSocket,
    private readonly socket: Socket,
    private readonly credentials: Credentials,
    private readonly requestId: string,
  ) {}

  open(): void {
    const { webSocket, socket, endpoint } = this;
    endpoint.connections.live.add(this);
    endpoint.connections.sockets++;
    webSocket.on("message", (bytes: Buffer) => this.#receive(bytes));
    webSocket.on("close", () => this.#closed());
    // ws has already begun to close with the right code.
    webSocket.on("error", () => this.#cancelAll());
    socket.on("timeout", () => this.destroy());
    if (webSocket.protocol !== GRAPHQL_TRANSPORT_WS_PROTOCOL) {
      this.#close(CloseCode.SubprotocolNotAcceptable, `Use the ${GRAPHQL_TRANSPORT_WS_PROTOCOL} subprotocol.`);
      return;
    }
    watchPartialMessages(webSocket, socket, endpoint.settings.maxBufferedRequestBytes, (fits) => {
      if (!this.#peer && socket.bytesRead > MAX_BYTES_BEFORE_INIT) this.destroy();
      else if (!fits) this.#shed();
    });
    this.#initTimer = setTimeout(
      () => this.#close(CloseCode.ConnectionInitialisationTimeout, "Connection initialisation timeout"),
      INIT_TIMEOUT_MS,
    );
  }

  keepAlive(): void {
    const { keepAliveSeconds, stalledPeerSeconds } = this.endpoint.settings;
    // A ping would wait behind a full buffer; the socket's own timeout watches that one empty.
    if (this.socket.bytesRead !== this.#bytesHeard || this.socket.writableNeedDrain) this.#silentPings = 0;
    this.#bytesHeard = this.socket.bytesRead;
    if (this.#silentPings++ * keepAliveSeconds >= stalledPeerSeconds) this.destroy();
    else if (this.#isOpen && !this.socket.writableNeedDrain) this.webSocket.ping();
  }

  drain(): void {
    for (const delivery of this.#deliveries.values()) if (delivery.isSubscription) delivery.fail(shuttingDown());
    this.#closeIfDrained();
  }

  destroy(): void {
    this.webSocket.terminate();
  }

  get #isOpen(): boolean {
    return this.webSocket.readyState === this.webSocket.OPEN;
  }

  #receive(bytes: Buffer): void {
    if (!this.#isOpen) return;
    if (this.#early) {
      this.#early.push(bytes);
      return;
    }
    try {
      const { value: message, inexact } = parseJsonLeniently(bytes, this.endpoint.settings);
      if (!isObject(message)) throw new TidemarkError("BAD_INPUT", "A message must be a JSON object.");
      if (message.type === "subscribe") this.#subscribe(idOf(message), message.payload, bytes.length, inexact);
      else if (message.type === "complete") this.#complete(idOf(message));
      else if (message.type === "connection_init") void this.#initialise(message.payload);
      else if (message.type === "ping") this.#send(JSON.stringify({ type: "pong", payload: payloadOf(message) }));
      else if (message.type !== "pong")
        throw new TidemarkError("BAD_INPUT", "The message's type is not one that a client sends.");
    } catch (error) {
      this.#closeFor(error, CloseCode.BadRequest);
    }
  }

  async #initialise(payload: unknown): Promise<void> {
    if (this.#peer) return this.#close(CloseCode.TooManyInitialisationRequests, "Too many initialisation requests");
    clearTimeout(this.#initTimer);
    this.#initTimer = undefined;
    const early: Buffer[] = [];
    this.#early = early;
    try {
      const { address } = this.credentials;
      const caller = await this.endpoint.authenticate(withConnectionParams(this.credentials, payload));
      if (!this.#isOpen) return;
      this.#release = this.endpoint.traffic.openSocket(caller, address, (error) => this.#revoke(error));
      this.#peer = { caller, address };
    } catch (error) {
      return this.#closeFor(error, CloseCode.Forbidden);
    }
    this.#send('{"type":"connection_ack"}');
    this.#early = undefined;
    for (const bytes of early) this.#receive(bytes);
  }

  #subscribe(id: string, payload: unknown, size: number, fault: TidemarkError | undefined): void {
    const { endpoint } = this;
    if (!this.#peer) {
      this.#close(CloseCode.Unauthorized, "Send connection_init first.");
    } else if (this.#deliveries.has(id)) {
      this.#close(CloseCode.SubscriberAlreadyExists, `Subscriber for ${quote(id)} already exists`);
    } else {
      const exchange = new Exchange(this.requestId, size, endpoint.settings.maxResponseBytes);
      const delivery = new Delivery(endpoint, this.#peer, exchange, this.#outletFor(id));
      this.#deliveries.set(id, delivery);
      try {
        if (endpoint.connections.draining) throw shuttingDown();
        endpoint.traffic.admitRequest(this.#peer.caller, this.#peer.address);
        const most = endpoint.settings.maxSocketOperations;
        if (this.#deliveries.size > most)
          throw limitExceeded("maxSocketOperations", `One socket can run ${most} operations at once.`);
        if (fault) throw fault;
        delivery.start(paramsOf(payload));
      } catch (error) {
        delivery.fail(error);
      }
    }
  }

  #complete(id: string): void {
    this.#deliveries.get(id)?.cancel();
    this.#deliveries.delete(id);
    this.#closeIfDrained();
  }

  #outletFor(id: string): Outlet {
    const head = `{"id":${JSON.stringify(id)},"type":"next","payload":`;
    return {
      next: (answer) => this.#sendAnswer(head, answer),
      whenWritable: () => whenWritable(this.socket),
      end: (errors) => {
        this.#send(JSON.stringify(errors ? { id, type: "error", payload: errors } : { id, type: "complete" }));
        this.#complete(id);
      },
    };
  }

  #sendAnswer(head: string, answer: Answer): void {
    if (answer.length <= COPY_LIMIT) {
      this.#send(`${head}${answer.text}}`);
    } else if (this.#isOpen) {
      this.socket.cork();
      this.webSocket.send(head, { fin: false });
      this.webSocket.send(answer.bytes, { fin: false });
      this.#send("}");
      this.socket.uncork();
    }
  }

  #send(text: string): void {
    if (!this.#isOpen) return;
    this.webSocket.send(text);
    if (this.socket.writableNeedDrain && !this.webSocket.isPaused) void this.#waitForPeer();
  }

  /** A peer that does not read its answers may not ask for more, and is dropped if it makes no progress. */
  async #waitForPeer(): Promise<void> {
    this.webSocket.pause();
    this.socket.setTimeout(this.endpoint.settings.stalledPeerSeconds * 1000);
    while (whenWritable(this.socket)) await whenWritable(this.socket);
    this.socket.setTimeout(0);
    this.webSocket.resume();
  }

  /** ws would go on buffering the message while it waits for the peer to close too. */
  #shed(): void {
    this.#closeFor(overloaded(), TRY_AGAIN_LATER);
    this.destroy();
  }

  #revoke(error: TidemarkError): void {
    for (const delivery of this.#deliveries.values()) if (delivery.isSubscription) delivery.fail(error);
    this.#closeFor(error, CloseCode.Forbidden);
  }

  #closeIfDrained(): void {
    if (this.endpoint.connections.draining && this.#deliveries.size === 0)
      this.#close(GOING_AWAY, "The server is stopping.");
  }

  /** The reason is the error's code, then its `reason`, its retry time or its message. */
  #closeFor(error: unknown, code: number): void {
    if (!(error instanceof TidemarkError)) {
      this.endpoint.logger.error({ err: error, requestId: this.requestId }, "A socket failed");
      this.#close(CloseCode.InternalServerError, "INTERNAL: The server failed; its log has the cause.");
    } else if (isPassing(error.code)) {
      this.#close(TRY_AGAIN_LATER, `${error.code}: retryAfterMs=${error.details.retryAfterMs ?? 1000}`);
    } else {
      this.#close(code, `${error.code}: ${error.details.reason ?? error.message}`);
    }
  }

  #close(code: number, reason: string): void {
    this.#cancelAll();
    // A close frame holds 123 bytes of reason.
    const fits = Buffer.byteLength(reason) <= 123;
    if (this.#isOpen) this.webSocket.close(code, fits ? reason : `${Buffer.from(reason).toString("utf8", 0, 116)}…`);
  }

  #cancelAll(): void {
    for (const delivery of this.#deliveries.values()) delivery.cancel();
    this.#deliveries.clear();
  }

  #closed(): void {
    clearTimeout(this.#initTimer);
    this.#cancelAll();
    this.#release?.();
    this.endpoint.connections.live.delete(this);
    this.endpoint.connections.sockets--;
  }
}

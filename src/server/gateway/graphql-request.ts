import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import { TidemarkError } from "../../core/errors.ts";
import { readBody, sendText } from "./body.ts";
import { ANSWERS, Holding, overloaded, SMALL_BYTES } from "./budget.ts";
import type { Endpoint, Peer } from "./endpoint.ts";
import { EventStream } from "./event-stream.ts";
import type { Answer } from "./executor/answer.ts";
import { Exchange } from "./executor/exchange.ts";
import { type Params, type Prepared, paramsOf } from "./executor/index.ts";
import { parseJson } from "./json-text.ts";
import { credentialsOf, errorHeaders, limitLingering, statusOf } from "./route.ts";

const JSON_TYPE = "application/json; charset=utf-8";
const RESPONSE_TYPE = "application/graphql-response+json";

/** One GraphQL request over HTTP. `headers` go out with whatever it answers. */
export class GraphQLRequest {
  constructor(
    readonly endpoint: Endpoint,
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    readonly requestId: string,
    readonly headers: OutgoingHttpHeaders = {},
  ) {}

  /** It never rejects. Nothing is read from a caller before its credential has passed. */
  async serve(): Promise<void> {
    const { endpoint, request, response } = this;
    endpoint.connections.requests++;
    try {
      const credentials = credentialsOf(request, endpoint.settings);
      const pending = endpoint.authenticate(credentials);
      const peer = { caller: pending instanceof Promise ? await pending : pending, address: credentials.address };
      endpoint.traffic.admitRequest(peer.caller, peer.address);
      const body = await readBody(request, response, endpoint.settings);
      if (request.method === "POST" && /^application\/json\b/i.test(request.headers["content-type"] ?? "")) {
        await this.answer(peer, paramsOf(parseJson(body, endpoint.settings)), body.length);
      } else {
        const { serveWithYoga } = await import("./yoga.ts");
        await serveWithYoga(this, peer, body);
      }
    } catch (error) {
      this.#refuse(error);
    } finally {
      endpoint.connections.requests--;
    }
  }

  async answer(peer: Peer, params: Params, requestBytes: number): Promise<void> {
    const { endpoint, response } = this;
    const exchange = new Exchange(this.requestId, requestBytes, endpoint.settings.maxResponseBytes);
    if (this.#wantsEvents()) {
      new EventStream(endpoint, response, this.headers).start(peer, exchange, params, (ready) =>
        this.#checkMethod(ready),
      );
      return;
    }
    let prepared: Prepared;
    try {
      prepared = endpoint.executor.prepare(params);
    } catch (error) {
      // GraphQL over HTTP keeps status 200 for clients that know only application/json.
      return this.#send(this.#accepts(RESPONSE_TYPE) ? 400 : 200, endpoint.executor.failed(error, this.requestId));
    }
    this.#checkMethod(prepared);
    if (prepared.plan.kind === "subscription") {
      if (this.#accepts("text/event-stream"))
        return new EventStream(endpoint, response, this.headers).start(peer, exchange, params);
      throw new TidemarkError(
        "BAD_INPUT",
        'A subscription needs a WebSocket, or the header "Accept: text/event-stream".',
      );
    }
    if (response.destroyed) return;
    response.on("close", () => exchange.leave());
    const answer = await endpoint.executor.run(prepared, exchange, (operation) =>
      endpoint.createContext(peer.caller, operation),
    );
    if (exchange.left) return;
    // A mutation has happened, so its answer is sent whatever the load.
    if (prepared.plan.kind === "query" && answer.length > SMALL_BYTES) this.#holdUntilRead(answer);
    this.#send(200, answer);
  }

  #holdUntilRead({ length }: Answer): void {
    const holding = new Holding(ANSWERS, this.endpoint.settings.maxBufferedResponseBytes);
    if (!holding.resize(length)) throw overloaded();
    this.response.once("close", () => holding.release());
  }

  #checkMethod({ plan }: Prepared): void {
    if (plan.kind === "mutation" && this.request.method !== "POST")
      throw new WrongMethod("A mutation must be sent by POST.");
  }

  #accepts(type: string): boolean {
    return this.request.headers.accept?.includes(type) ?? false;
  }

  /** A client that takes both gets events only for a subscription. */
  #wantsEvents(): boolean {
    return this.#accepts("text/event-stream") && !this.#accepts("json");
  }

  #send(status: number, answer: Answer): void {
    this.headers["content-type"] = this.#accepts(RESPONSE_TYPE) ? `${RESPONSE_TYPE}; charset=utf-8` : JSON_TYPE;
    if (this.request.method !== "POST") this.headers["cache-control"] = "no-store";
    if (this.endpoint.connections.draining) this.headers.connection = "close";
    sendText(this.response, status, this.headers, answer.length > SMALL_BYTES ? answer.bytes : answer.text);
  }

  #refuse(error: unknown): void {
    const { endpoint, response } = this;
    const errors = endpoint.executor.errorsOf(error, this.requestId);
    if (response.headersSent) {
      response.destroy();
      return;
    }
    limitLingering(this.request);
    // An SSE client shows nothing of a response that is not a stream, so it would never learn the code.
    if (this.#wantsEvents()) {
      new EventStream(endpoint, response, this.headers).end(errors);
      return;
    }
    const headers = { ...this.headers, ...errorHeaders(error), "content-type": JSON_TYPE };
    const status = statusOf(error instanceof TidemarkError ? error.code : "INTERNAL");
    if (error instanceof WrongMethod)
      sendText(response, 405, { ...headers, allow: "POST" }, JSON.stringify({ errors }));
    else sendText(response, status, headers, JSON.stringify({ errors }));
  }
}

export class WrongMethod extends TidemarkError {
  constructor(message: string) {
    super("BAD_INPUT", message);
  }
}

import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { LiveConnection } from "./connections.ts";
import { Delivery, type Outlet } from "./delivery.ts";
import type { Endpoint, Peer } from "./endpoint.ts";
import { Answer } from "./executor/answer.ts";
import type { Exchange } from "./executor/exchange.ts";
import type { Params, Prepared } from "./executor/index.ts";
import { shuttingDown } from "./route.ts";
import { COPY_LIMIT, whenWritable } from "./writable.ts";

/** One operation as server-sent events, in the "distinct connections" mode of the GraphQL over SSE protocol. */
export class EventStream implements Outlet, LiveConnection {
  #delivery: Delivery | undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly response: ServerResponse,
    headers: OutgoingHttpHeaders,
  ) {
    response.writeHead(200, {
      ...headers,
      "content-type": "text/event-stream; charset=utf-8",
      "cache-control": "no-cache, no-transform",
      // nginx would otherwise hold events back.
      "x-accel-buffering": "no",
    });
    response.write(":\n\n");
  }

  start(peer: Peer, exchange: Exchange, params: Params, admit?: (prepared: Prepared) => void): void {
    if (this.response.destroyed) return;
    const { connections } = this.endpoint;
    const delivery = new Delivery(this.endpoint, peer, exchange, this);
    this.#delivery = delivery;
    connections.live.add(this);
    connections.streams++;
    this.response.once("close", () => {
      connections.live.delete(this);
      connections.streams--;
      delivery.cancel();
    });
    delivery.start(params, admit);
    if (connections.draining) this.drain();
  }

  next(answer: Answer): void {
    if (answer.length <= COPY_LIMIT) {
      this.response.write(`event: next\ndata: ${oneLine(answer.text)}\n\n`);
      return;
    }
    this.response.write("event: next\ndata: ");
    this.response.write(LINE_BREAK.test(answer.text) ? oneLine(answer.text) : answer.bytes);
    this.response.write("\n\n");
  }

  end(errors?: object[]): void {
    if (errors) this.next(new Answer([JSON.stringify({ errors })]));
    this.response.end("event: complete\ndata:\n\n");
  }

  whenWritable(): Promise<void> | undefined {
    return whenWritable(this.response);
  }

  keepAlive(): void {
    if (!this.response.writableEnded && !this.response.writableNeedDrain) this.response.write(":\n\n");
  }

  drain(): void {
    if (this.#delivery?.isSubscription) this.#delivery.fail(shuttingDown());
  }

  destroy(): void {
    this.response.destroy();
  }
}

const LINE_BREAK = /[\r\n]/;

/** A line break would end the event. In JSON it can only be white space, which spliced text may hold. */
function oneLine(json: string): string {
  return json.replace(/[\r\n]/g, "");
}

import type { ServerResponse } from "node:http";
import { PassThrough } from "node:stream";
import type { FetchAPI } from "graphql-yoga";
import type { Answer, AnswerWriter } from "./answer.ts";
import { Answers, type Results } from "./answers.ts";
import type { Call } from "./call.ts";
import type { Connections, LiveConnection } from "./connections.ts";
import { shuttingDown } from "./route.ts";
import { COPY_LIMIT } from "./writable.ts";

const HEADERS = {
  "content-type": "text/event-stream; charset=utf-8",
  "cache-control": "no-cache, no-transform",
  // nginx would otherwise hold events back.
  "x-accel-buffering": "no",
};

/** Server-sent events, as the GraphQL over SSE protocol has them. Yoga's own neither share answers nor drain. */
export class EventStream implements LiveConnection {
  readonly body = new PassThrough();
  /** By operation id. In the "distinct connections" mode there is one, which has none. */
  readonly calls = new Map<string | undefined, Call>();
  isOpen = false;
  #endsWhenIdle = false;
  #response: ServerResponse | undefined;

  constructor(connections: Connections) {
    connections.live.add(this);
    connections.streams++;
    this.body.once("close", () => {
      connections.live.delete(this);
      connections.streams--;
      for (const call of this.calls.values()) call.leave();
    });
    this.body.write(":\n\n");
  }

  open(fetchAPI: FetchAPI, response: ServerResponse | undefined): Response {
    this.isOpen = true;
    this.#response = response?.once("close", () => this.body.destroy());
    if (response?.destroyed) this.body.destroy();
    return new fetchAPI.Response(this.body as unknown as ReadableStream, { headers: { ...HEADERS } });
  }

  /** Sends an operation's results, then its `complete`. It never rejects. */
  async send(results: Results, call: Call, writer: AnswerWriter, id?: string): Promise<void> {
    this.calls.set(id, call);
    if (this.body.destroyed) call.leave();
    try {
      for await (const parcel of new Answers(results, call, writer, this.body)) this.#next(parcel.take(), id);
    } catch (error) {
      this.#next(writer.failed(error, call), id);
    }
    this.calls.delete(id);
    this.#write(`event: complete\ndata:${id === undefined ? "" : ` ${JSON.stringify({ id })}`}\n\n`);
    if (id === undefined || this.#endsWhenIdle) this.#endIfIdle();
  }

  /** Fails its subscriptions, and ends once its other operations have. */
  end(error: unknown): void {
    this.#endsWhenIdle = true;
    for (const call of this.calls.values()) if (call.isSubscription) call.fail(error);
    this.#endIfIdle();
  }

  keepAlive(): void {
    if (!this.body.writableNeedDrain) this.#write(":\n\n");
  }

  drain(): void {
    this.end(shuttingDown());
  }

  destroy(): void {
    this.body.destroy();
    this.#response?.destroy();
  }

  #endIfIdle(): void {
    if (!this.isOpen) this.destroy();
    else if (this.calls.size === 0) this.body.end();
  }

  #next(answer: Answer, id: string | undefined): void {
    const head = `event: next\ndata: ${id === undefined ? "" : `{"id":${JSON.stringify(id)},"payload":`}`;
    const tail = id === undefined ? "\n\n" : "}\n\n";
    if (answer.length > COPY_LIMIT && !/[\r\n]/.test(answer.text)) {
      for (const piece of [head, answer.bytes, tail]) this.#write(piece);
      return;
    }
    // A line break would end the event. In JSON it can only be white space, which a rendered page may hold.
    this.#write(head + answer.text.replace(/[\r\n]/g, "") + tail);
  }

  #write(piece: string | Buffer): void {
    if (this.body.writable) this.body.write(piece);
  }
}

// Node's own HTTP client: it starts faster than fetch, and sends blocks without copying them.
import * as http from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { BlockApi, readText, refusalOf } from "../../client/files/block-api.ts";
import { isPassing, TidemarkError } from "../../core/errors.ts";

const SILENCE_MS = 120_000;
const ATTEMPTS = 4;

export interface Server {
  url: string;
  headers: Readonly<Record<string, string>>;
}

export class Connection {
  /** Bytes of request and response bodies. */
  readonly traffic = { sent: 0, received: 0 };

  private constructor(
    private readonly root: string,
    private readonly headers: Server["headers"],
    private readonly transport: Pick<typeof http, "request">,
    private readonly agent: http.Agent,
    private readonly signal: AbortSignal,
  ) {}

  static async open({ url, headers }: Server, signal: AbortSignal): Promise<Connection> {
    const transport = url.startsWith("https:") ? await import("node:https") : http;
    const root = url.replace(/\/+$/, "").replace(/\/graphql$/, "");
    return new Connection(root, headers, transport, new transport.Agent({ keepAlive: true }), signal);
  }

  async graphql<Data>(query: string, variables: object, signal = this.signal): Promise<Data> {
    const body = JSON.stringify({ query, variables });
    return this.#retrying(signal, async () => {
      const text = await readText(await this.#send("/graphql", body, signal));
      const answer = text.startsWith("{") ? (JSON.parse(text) as { data?: Data; errors?: unknown }) : {};
      if (answer.errors || !answer.data) throw refusalOf(200, text);
      return answer.data;
    });
  }

  blocks(container: string): BlockApi {
    const prefix = `/blocks/${encodeURIComponent(container)}/`;
    return new BlockApi((route, body) =>
      this.#retrying(this.signal, () => this.#send(prefix + route, body, this.signal)),
    );
  }

  close(): void {
    this.agent.destroy();
  }

  /** Every request is safe to repeat: a commit that went through fails its own conditions the second time. */
  async #retrying<Result>(signal: AbortSignal, attempt: () => Promise<Result>): Promise<Result> {
    for (let count = 1; ; count++) {
      try {
        return await attempt();
      } catch (error) {
        if (count === ATTEMPTS || !(error instanceof TidemarkError && isPassing(error.code))) throw error;
        await sleep(Number(error.details.retryAfterMs ?? 50 * count ** 2), undefined, { signal });
      }
    }
  }

  async #send(
    path: string,
    body: string | Uint8Array[] | undefined,
    signal: AbortSignal,
  ): Promise<AsyncIterable<Uint8Array>> {
    const pieces = typeof body === "string" ? [Buffer.from(body)] : (body ?? []);
    const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
    const type = path === "/graphql" ? "application/json" : "application/octet-stream";
    const headers = { ...this.headers, "content-type": type, "content-length": length };
    const options = { method: body ? "POST" : "GET", headers, agent: this.agent, signal, timeout: SILENCE_MS };
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      const request = this.transport.request(this.root + path, options, resolve);
      request.on("timeout", () => request.destroy(new Error("it does not answer")));
      request.on("error", (error) => reject(this.#unreachable(error, signal)));
      for (const piece of pieces) request.write(piece);
      request.end();
    });
    this.traffic.sent += length;
    const answer = this.#read(response, signal);
    if (response.statusCode !== 200) throw refusalOf(response.statusCode ?? 0, await readText(answer));
    return answer;
  }

  async *#read(response: http.IncomingMessage, signal: AbortSignal): AsyncGenerator<Uint8Array> {
    try {
      for await (const chunk of response as AsyncIterable<Buffer>) {
        this.traffic.received += chunk.length;
        yield chunk;
      }
    } catch (error) {
      throw this.#unreachable(error as Error, signal);
    }
  }

  #unreachable(cause: NodeJS.ErrnoException, signal: AbortSignal): unknown {
    if (signal.aborted) return signal.reason;
    return new TidemarkError(
      "UNAVAILABLE",
      `Cannot reach ${this.root}: ${cause.code ?? cause.message}.`,
      {},
      { cause },
    );
  }
}

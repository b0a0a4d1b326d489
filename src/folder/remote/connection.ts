import { createBatchLimit } from "../../protocol/batches.ts";
import { BlockApi } from "../../protocol/blocks/block-api.ts";
import { credentialsFrom } from "../../protocol/credentials.ts";
import type { Input, Operation } from "../../protocol/operation.ts";
import { type NodeTransport, openNodeTransport } from "../../protocol/requests/node-http.ts";
import { backoff, type RetryOptions, retrying } from "../../protocol/retry.ts";
import { type RequestOptions, rootOf, type Server, serverAt } from "../../protocol/server.ts";

export const BATCH_CHANGES = 2000;
const COMMIT_BYTES = 1_000_000;
const SILENCE_MS = 120_000;
/** Every request is safe to repeat: a commit that went through fails its own conditions the second time. */
const RETRY: RetryOptions = { attempts: 4, backoff: backoff(100) };

export interface ServerAddress {
  url: string;
  headers: Readonly<Record<string, string>>;
  /** How long the server may stay silent. Default: two minutes. */
  timeoutMs?: number;
}

/** The server as folder sync uses it: over Node's own HTTP client, with brief failures waited out. */
export class Connection {
  /** How many changes one commit may carry. */
  readonly commitLimit = createBatchLimit({ items: BATCH_CHANGES, bytes: COMMIT_BYTES });

  private constructor(
    private readonly server: Server,
    private readonly transport: NodeTransport,
    private readonly signal: AbortSignal,
  ) {}

  static async open({ url, headers, timeoutMs = SILENCE_MS }: ServerAddress, signal: AbortSignal): Promise<Connection> {
    const transport = await openNodeTransport(rootOf(url), Math.max(timeoutMs, SILENCE_MS));
    const server = serverAt({ url, credentials: credentialsFrom(() => headers), timeoutMs, send: transport.send });
    return new Connection(server, transport, signal);
  }

  get traffic(): NodeTransport["traffic"] {
    return this.transport.traffic;
  }

  request<Result, Variables = Record<string, unknown>>(
    operation: Operation<Result, Variables>,
    variables: Input<NoInfer<Variables>>,
    { signal = this.signal, holdMs }: RequestOptions = {},
  ): Promise<Result> {
    const attempt = () => this.server.request(operation, variables, { signal, holdMs });
    // A long poll that breaks calls for a sync, not for another poll.
    return holdMs ? attempt() : retrying(attempt, { ...RETRY, signal });
  }

  blocks(container: string): BlockApi {
    return new BlockApi({ server: this.server, container: () => container, signal: this.signal, retry: RETRY });
  }

  close(): void {
    this.transport.close();
  }
}

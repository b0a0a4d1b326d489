import type { Credentials } from "./credentials.ts";
import { connectionEnded, errorOfAnswer, hasCode, isTemporary, parseJson, unavailable } from "./failures.ts";
import { type Input, type Operation, textOf } from "./operation.ts";
import { withCredentials } from "./requests/authorize.ts";
import { withDeadline } from "./requests/deadline.ts";
import { readEvents } from "./requests/events.ts";
import { sendWithFetch } from "./requests/fetch.ts";
import { withRefusals } from "./requests/refusals.ts";
import { type Call, readText, type Send } from "./requests/send.ts";
import { withSizeCheck } from "./requests/size-check.ts";
import { retrying } from "./retry.ts";

export interface ServerOptions {
  /** The server's address, with or without `/graphql`. */
  url: string;
  credentials: Credentials;
  /** How long the server may stay silent. Default 30,000. */
  timeoutMs?: number;
  fetch?: typeof fetch;
  /** Takes the place of `fetch` under all the wrappers, as Node's own HTTP client may. */
  send?: Send;
}

export type RequestOptions = Pick<Call, "signal" | "holdMs">;

export interface StreamOptions<Result> {
  signal: AbortSignal;
  next(data: Result): void;
  /** Called for each sign of life from the server. */
  opened?(): void;
}

/** A Tidemark server, as one caller sees it. Every failure is a TidemarkError from the table in failures.ts. */
export interface Server {
  /** Without a trailing slash. */
  readonly root: string;
  readonly credentials: Credentials;
  readonly timeoutMs: number;
  /** Calls one of the plain routes. Give an `accept` header, so that a portal's page is not taken for the answer. */
  readonly send: Send;
  /** Resolves to an operation's data. It is sent again only if the server says that nothing was done. */
  request<Result, Variables = Record<string, unknown>>(
    operation: Operation<Result, Variables>,
    variables?: Input<NoInfer<Variables>>,
    options?: RequestOptions,
  ): Promise<Result>;
  /** A subscription over server-sent events. It only ever ends by rejecting. */
  stream<Result, Variables = Record<string, unknown>>(
    operation: Operation<Result, Variables>,
    variables: Input<NoInfer<Variables>>,
    options: StreamOptions<Result>,
  ): Promise<never>;
}

/** A wait that the server asks for is sat out within a request, if it is short. */
const SHORT_WAIT = { attempts: 4, backoff: () => 0, longestMs: 2000 };
/** The server comments on a quiet event stream more often than this. */
const STREAM_SILENCE_MS = 30_000;

export function rootOf(url: string): string {
  return url.replace(/\/+$/, "").replace(/\/graphql$/, "");
}

export function serverAt(options: ServerOptions): Server {
  const { credentials, timeoutMs = 30_000 } = options;
  const root = rootOf(options.url);
  const authorized = withCredentials(options.send ?? sendWithFetch(root, options.fetch), credentials);
  const send = withSizeCheck(withRefusals(withDeadline(authorized, root, timeoutMs), root), root);

  function callOf(operation: Operation, variables: unknown, accept: string): Call {
    const body = JSON.stringify({ query: textOf(operation), variables });
    return { path: "/graphql", headers: { accept, "content-type": "application/json" }, body };
  }

  function dataOf<Result>(text: string): Result {
    const result = parseJson<{ data?: Result | null; errors?: unknown[] }>(text);
    if (result?.data && !result.errors?.length) return result.data;
    const error = errorOfAnswer(root, { status: 200, text });
    // A token can lapse during a stream or a long poll, whose status has long been 200.
    if (hasCode(error, "UNAUTHENTICATED")) credentials.expire();
    throw error;
  }

  return {
    root,
    credentials,
    timeoutMs,
    send,
    async request<Result>(operation: Operation, variables?: unknown, { signal, holdMs }: RequestOptions = {}) {
      const call = { ...callOf(operation, variables, "application/json"), signal, holdMs };
      const attempt = async () => dataOf<Result>(await readText(await send(call)));
      // A long poll's caller must hear that the server went away: it may come back restored, at the same revision.
      if (holdMs) return attempt();
      return retrying(attempt, { ...SHORT_WAIT, signal, shouldRetry: asksForShortWait });
    },
    async stream(operation, variables, { signal, next, opened }) {
      if (!options.fetch && !options.send && !("body" in Response.prototype)) {
        throw unavailable("NETWORK", "This platform's fetch cannot stream, so a subscription needs an open WebSocket.");
      }
      const call = callOf(operation, variables, "text/event-stream");
      const reply = await send({ ...call, signal, holdMs: STREAM_SILENCE_MS });
      const stray = await readEvents(reply, (data) => next(dataOf(data)), opened);
      throw stray ? errorOfAnswer(root, { status: reply.status, text: stray }) : connectionEnded();
    },
  };
}

function asksForShortWait(error: unknown): boolean {
  if (!isTemporary(error)) return false;
  const { retryAfterMs, status } = error.details;
  // A proxy's Retry-After, which comes with a status, does not promise that the server did nothing.
  return status === undefined && (retryAfterMs as number) <= SHORT_WAIT.longestMs;
}

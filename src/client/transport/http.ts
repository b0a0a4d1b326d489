import { isPassing, TidemarkError } from "../../core/errors.ts";
import type { AuthHeaders, UserCredentials } from "../../protocol/credentials.ts";
import { onAbort, sleep } from "../../protocol/timing.ts";
import type { Operation } from "../api/client.ts";
import { ended, hasCode, unavailable } from "../errors.ts";
import { type Answer, errorOf, type Input } from "./answer.ts";

/** A wait that the server asks for is sat out this often, if it is no longer than this. */
const MAX_WAITS = 3;
const MAX_WAIT_MS = 2000;
/** The server comments on a quiet event stream more often than this. */
const STREAM_SILENCE_MS = 30_000;

/** GraphQL over HTTP. A timeout counts silence, so a large answer on a slow link is not cut off. */
export interface Http {
  /** Without a trailing slash. */
  readonly root: string;
  readonly credentials: UserCredentials;
  readonly timeoutMs: number;
  readonly send: typeof fetch;
  /** `waitMs` is how long the server is meant to hold the request. */
  request<R, V>(operation: Operation<R, V>, variables: Input<V>, signal: AbortSignal, waitMs?: number): Promise<R>;
  /** A subscription over server-sent events. It only ever ends by rejecting. */
  stream<R, V>(
    operation: Operation<R, V>,
    variables: Input<V>,
    signal: AbortSignal,
    next: (data: R) => void,
    opened?: () => void,
  ): Promise<never>;
}

export function createHttp(
  root: string,
  credentials: UserCredentials,
  timeoutMs: number,
  send: typeof fetch = (...request) => fetch(...request),
): Http {
  function dataOf<R>(text: string, status = 200): R {
    let answer: Answer<R> | undefined;
    try {
      answer = JSON.parse(text);
    } catch {
      // A proxy's or a portal's page, or an answer cut short.
    }
    const fault = answer?.errors?.[0];
    if (fault && (fault.extensions || status === 200)) throw errorOf(fault);
    if (answer?.data) return answer.data;
    const code = status === 413 ? "LIMIT_EXCEEDED" : status === 401 ? "UNAUTHENTICATED" : "UNAVAILABLE";
    throw new TidemarkError(code, `${root} gave no GraphQL answer (HTTP ${status}): ${text.slice(0, 200)}`, {
      reason: "NETWORK",
    });
  }

  /** Resolves to the answer's data. With `onLine` the answer is an event stream, and ends in a rejection. */
  async function post<R>(
    operation: unknown,
    variables: unknown,
    signal: AbortSignal,
    waitMs: number,
    onLine?: (line: string) => void,
  ): Promise<R> {
    const body = JSON.stringify({ query: String(operation), variables });
    const controller = new AbortController();
    const silence = timeoutMs + waitMs;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let headers: AuthHeaders | undefined;
    const heard = () => {
      controller.signal.throwIfAborted();
      clearTimeout(timer);
      timer = setTimeout(() => {
        if (!headers) credentials.expire();
        controller.abort(unavailable("TIMEOUT", `${root} did not answer within ${silence} ms.`));
      }, silence);
    };
    const exchange = async () => {
      heard();
      headers = await credentials.headers();
      const response = await send(`${root}/graphql`, {
        method: "POST",
        headers: {
          ...headers,
          accept: onLine ? "text/event-stream" : "application/json",
          "content-type": "application/json",
        },
        body,
        signal: controller.signal,
      });
      const reader = response.body?.getReader();
      const decoder = new TextDecoder();
      let text = "";
      for (;;) {
        const part = await reader?.read();
        if (!part?.value) break;
        heard();
        text += decoder.decode(part.value, { stream: true });
        if (!onLine) continue;
        const lines = text.split("\n");
        text = lines.pop() as string;
        lines.forEach(onLine);
      }
      if (onLine && !text) throw ended();
      return dataOf<R>(text, response.status);
    };
    const forget = onAbort(signal, () => controller.abort(unavailable("STOPPED", "Syncing was stopped.")));
    try {
      // The race ends the wait even if the token function, or a custom fetch, ignores the signal.
      return await new Promise((resolve, reject) => {
        controller.signal.onabort = () => reject(controller.signal.reason);
        exchange().then(resolve, reject);
      });
    } catch (error) {
      controller.abort(error);
      if (headers && hasCode(error, "UNAUTHENTICATED")) credentials.expire(headers);
      if (error instanceof TidemarkError) throw error;
      const what = headers ? `Could not reach ${root}` : "The token function failed";
      throw unavailable("NETWORK", `${what}: ${(error as Error)?.cause ?? error}`, error);
    } finally {
      clearTimeout(timer);
      forget();
    }
  }

  return {
    root,
    credentials,
    timeoutMs,
    send,
    async request(operation, variables, signal, waitMs = 0) {
      for (let attempt = 0; ; attempt++) {
        try {
          return await post(operation, variables, signal, waitMs);
        } catch (error) {
          const { code, details } = error as TidemarkError;
          // A refusal that came from the server has a reason. The next attempt has a new token, if there is one.
          if (code === "UNAUTHENTICATED" && details.reason && attempt === 0) continue;
          const wait = details?.retryAfterMs as number;
          if (!(isPassing(code) && wait <= MAX_WAIT_MS && attempt < MAX_WAITS)) throw error;
          await sleep(wait, signal);
        }
      }
    },
    stream: (operation, variables, signal, next, opened) =>
      post(operation, variables, signal, STREAM_SILENCE_MS, (line) => {
        if (/^data: *\S/.test(line)) next(dataOf(line.slice(5)));
        if (/^(:|data:)/.test(line)) opened?.();
      }),
  };
}

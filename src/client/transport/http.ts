import { TidemarkError } from "../../core/errors.ts";
import type { Operation } from "../api/client.ts";
import { hasCode, unavailable } from "../errors.ts";
import { onAbort, sleep } from "../timing.ts";
import { type Answer, dataOf, type Input } from "./answer.ts";
import type { AuthHeaders, Credentials } from "./credentials.ts";

/** A wait that the server asks for is sat out this often, if it is no longer than this. */
const PATIENCE = { times: 3, ms: 2000 };
/** The server comments on a quiet event stream more often than this. */
const STREAM_SILENCE_MS = 30_000;

/** GraphQL over HTTP. A timeout counts silence, so a large answer on a slow link is not cut off. */
export class Http {
  constructor(
    /** Without a trailing slash. */
    readonly root: string,
    readonly credentials: Credentials,
    readonly timeoutMs: number,
    readonly send: typeof fetch = (...request) => fetch(...request),
  ) {}

  async request<R, V>(operation: Operation<R, V>, variables: Input<V>, signal: AbortSignal, waitMs = 0): Promise<R> {
    for (let attempt = 0; ; attempt++) {
      let text = "";
      let used: AuthHeaders | undefined;
      try {
        const { status, headers } = await this.#post(
          operation,
          variables,
          "application/json",
          signal,
          waitMs,
          (part) => {
            text += part;
          },
        );
        used = headers;
        return dataOf(this.#parse<R>(text, status));
      } catch (error) {
        if (used && hasCode(error, "UNAUTHENTICATED") && this.credentials.expire(used) && attempt === 0) continue;
        const wait = hasCode(error, "RATE_LIMITED", "UNAVAILABLE") && (error.details.retryAfterMs as number);
        if (!wait || wait > PATIENCE.ms || attempt >= PATIENCE.times) throw error;
        await sleep(wait, signal);
      }
    }
  }

  /** A subscription over server-sent events. It only ever ends by rejecting. */
  async stream<R, V>(
    operation: Operation<R, V>,
    variables: Input<V>,
    signal: AbortSignal,
    next: (data: R) => void,
    opened?: () => void,
  ): Promise<never> {
    let rest = "";
    try {
      const { status } = await this.#post(
        operation,
        variables,
        "text/event-stream",
        signal,
        STREAM_SILENCE_MS,
        (part) => {
          const lines = (rest + part).split("\n");
          rest = lines.pop() as string;
          for (const line of lines) {
            if (/^data: *\S/.test(line)) next(dataOf(this.#parse<R>(line.slice(5), 200)));
            if (/^(:|data:)/.test(line)) opened?.();
          }
        },
      );
      if (rest) dataOf(this.#parse(rest, status));
    } catch (error) {
      if (hasCode(error, "UNAUTHENTICATED")) this.credentials.expire();
      throw error;
    }
    throw unavailable("NETWORK", "The server ended the subscription.");
  }

  async #post(
    operation: unknown,
    variables: unknown,
    accept: string,
    signal: AbortSignal,
    waitMs: number,
    receive: (text: string) => void,
  ): Promise<{ status: number; headers: AuthHeaders }> {
    const body = JSON.stringify({ query: String(operation), variables });
    const controller = new AbortController();
    const silence = this.timeoutMs + waitMs;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let headers: AuthHeaders | undefined;
    const heard = () => {
      clearTimeout(timer);
      timer = setTimeout(() => {
        if (!headers) this.credentials.expire();
        controller.abort(unavailable("TIMEOUT", `${this.root} did not answer within ${silence} ms.`));
      }, silence);
    };
    const exchange = async () => {
      headers = await this.credentials.headers();
      const { send } = this;
      const response = await send(`${this.root}/graphql`, {
        method: "POST",
        headers: { ...headers, accept, "content-type": "application/json" },
        body,
        signal: controller.signal,
      });
      const reader = response.body?.getReader();
      const decoder = new TextDecoder();
      for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
        controller.signal.throwIfAborted();
        heard();
        receive(decoder.decode(part.value, { stream: true }));
      }
      return { status: response.status, headers };
    };
    const forget = onAbort(signal, () => controller.abort(unavailable("STOPPED", "Syncing was stopped.")));
    try {
      controller.signal.throwIfAborted();
      heard();
      // The race ends the wait even if the token function, or a custom fetch, ignores the signal.
      return await new Promise((resolve, reject) => {
        controller.signal.onabort = () => reject(controller.signal.reason);
        exchange().then(resolve, reject);
      });
    } catch (error) {
      controller.abort(error);
      if (error instanceof TidemarkError) throw error;
      const what = headers ? `Could not reach ${this.root}` : "The token function failed";
      throw unavailable("NETWORK", `${what}: ${(error as Error)?.cause ?? error}`, error);
    } finally {
      clearTimeout(timer);
      forget();
    }
  }

  #parse<R>(text: string, status: number): Answer<R> {
    try {
      const answer = JSON.parse(text) as Answer<R>;
      if (answer.data || answer.errors?.[0]?.extensions || (status === 200 && answer.errors?.[0])) return answer;
    } catch {
      // A proxy's or a portal's page, or an answer cut short.
    }
    const code = status === 413 ? "LIMIT_EXCEEDED" : status === 401 ? "UNAUTHENTICATED" : "UNAVAILABLE";
    const message = `${this.root}/graphql gave no GraphQL answer (HTTP ${status}): ${text.slice(0, 200)}`;
    throw new TidemarkError(code, message, { reason: "NETWORK" });
  }
}

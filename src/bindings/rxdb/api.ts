import { ERROR_CODES, type ErrorCode, TidemarkError } from "../../core/errors.ts";

export interface Access {
  /** The server's address, such as `https://sync.example.com`. */
  url: string;
  /** A user's token, or a function that is asked for one before each request. */
  token?: string | (() => string | Promise<string>);
  /** An app's key, for anonymous access. */
  apiKey?: string;
  fetch?: typeof fetch;
}

interface Answer<Data> {
  data?: Data | null;
  errors?: { message: string; extensions?: { code?: ErrorCode } }[];
}

const TIMEOUT_MS = 60_000;

export const RECORD = "id data _version _deleted";

/** The native GraphQL API. A failure that is not the server's own answer is UNAVAILABLE. */
export class Api {
  readonly endpoint: string;

  constructor(
    private readonly access: Access,
    private readonly stopped: AbortSignal,
  ) {
    this.endpoint = `${access.url.replace(/\/+$/, "").replace(/\/graphql$/, "")}/graphql`;
  }

  async headers(): Promise<Record<string, string>> {
    const { token, apiKey } = this.access;
    const bearer = typeof token === "function" ? await token() : token;
    return {
      "content-type": "application/json",
      ...(bearer ? { authorization: `Bearer ${bearer}` } : apiKey && { "x-api-key": apiKey }),
    };
  }

  async request<Data>(query: string, variables: object = {}, signal = this.stopped): Promise<Data> {
    const headers = await this.headers();
    const send = this.access.fetch ?? fetch;
    const controller = new AbortController();
    const abort = () => controller.abort();
    const timer = setTimeout(abort, TIMEOUT_MS);
    signal.addEventListener("abort", abort);
    let answer: Answer<Data>;
    try {
      signal.throwIfAborted();
      const body = JSON.stringify({ query, variables });
      const response = await send(this.endpoint, { method: "POST", headers, body, signal: controller.signal });
      answer = (await response.json()) as Answer<Data>;
    } catch (cause) {
      throw new TidemarkError("UNAVAILABLE", `No answer from ${this.endpoint}: ${String(cause)}`, {}, { cause });
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
    }
    const [error] = answer.errors ?? [];
    if (!error && answer.data) return answer.data;
    const { code, ...details } = error?.extensions ?? {};
    const known = ERROR_CODES.find((each) => each === code) ?? "UNAVAILABLE";
    throw new TidemarkError(known, error?.message ?? `${this.endpoint} did not answer in GraphQL.`, details);
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is TidemarkError {
  return error instanceof TidemarkError && codes.includes(error.code);
}

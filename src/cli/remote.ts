import { type Command, Option } from "commander";
import { ERROR_CODES, quote, TidemarkError } from "../core/errors.ts";

export interface RemoteOptions {
  /** The server's root, with no slash at the end. */
  readonly url: string;
  readonly key?: string | undefined;
}

/** Adds `--url` and `--key`, for a command that talks to a running server. */
export function addRemoteOptions(command: Command): Command {
  const url = new Option("--url <url>", "The server's address").env("TIDEMARK_URL").argParser(rootOf);
  const key = new Option("--key <key>", "The admin key, an app's secret or a token").env("TIDEMARK_KEY");
  if (process.env.TIDEMARK_ADMIN_KEY) key.default(process.env.TIDEMARK_ADMIN_KEY, "$TIDEMARK_ADMIN_KEY");
  return command.addOption(url.default("http://127.0.0.1:4000")).addOption(key);
}

/** People paste the address with or without its scheme and /graphql. */
function rootOf(text: string): string {
  const address = text.includes("://") ? text : `http://${text}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new TidemarkError("BAD_INPUT", `--url must be an address such as http://127.0.0.1:4000; got ${quote(text)}.`);
  }
  return url.origin + url.pathname.replace(/(\/graphql)?\/*$/, "");
}

interface Result<Data> {
  data?: Data;
  errors?: { message: string; extensions?: Record<string, unknown> }[];
}

/** The header that carries the key. Throws if there is none. */
export function headersOf({ key }: RemoteOptions): Record<string, string> {
  if (!key) throw new TidemarkError("UNAUTHENTICATED", "Give a key with --key, TIDEMARK_KEY or TIDEMARK_ADMIN_KEY.");
  if (!/^[!-~]+$/.test(key.trim())) throw new TidemarkError("BAD_INPUT", "The key holds a character that no key has.");
  return { authorization: `Bearer ${key.trim()}` };
}

/** Sends one operation. Throws its first error as a TidemarkError, and UNAVAILABLE if there is no answer. */
export async function request<Data>(options: RemoteOptions, query: string, variables?: object): Promise<Data> {
  const { url } = options;
  const headers = { "content-type": "application/json", ...headersOf(options) };
  let response: Response;
  let text: string;
  try {
    response = await fetch(`${url}/graphql`, {
      method: "POST",
      headers,
      body: JSON.stringify({ query, variables }),
    });
    text = await response.text();
  } catch (error) {
    const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    const message = `No answer from ${url} (${cause.code ?? cause.message}). Is the server running? Check --url.`;
    throw new TidemarkError("UNAVAILABLE", message, {}, { cause });
  }
  const result = resultOf<Data>(text);
  const [failure] = Array.isArray(result?.errors) ? result.errors : [];
  if (failure) {
    const { code, ...details } = failure.extensions ?? {};
    throw new TidemarkError(ERROR_CODES.find((known) => known === code) ?? "INTERNAL", failure.message, details);
  }
  if (result?.data) return result.data;
  const message = `${url} answered with HTTP ${response.status} and no GraphQL result. Check --url.`;
  throw new TidemarkError(response.status >= 500 ? "UNAVAILABLE" : "BAD_INPUT", message);
}

function resultOf<Data>(text: string): Result<Data> | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

import { type Command, Option } from "commander";
import { quote, TidemarkError } from "../core/errors.ts";
import { credentialsFrom } from "../protocol/credentials.ts";
import { isUnanswered } from "../protocol/failures.ts";
import { type Server, serverAt } from "../protocol/server.ts";

/** A command may set the server to long work, such as deleting an app. */
const SILENCE_MS = 300_000;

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

/** The header that carries the key. Throws if there is none. */
export function headersOf({ key }: RemoteOptions): Record<string, string> {
  if (!key) throw new TidemarkError("UNAUTHENTICATED", "Give a key with --key, TIDEMARK_KEY or TIDEMARK_ADMIN_KEY.");
  if (!/^[!-~]+$/.test(key.trim())) throw new TidemarkError("BAD_INPUT", "The key holds a character that no key has.");
  return { authorization: `Bearer ${key.trim()}` };
}

/** A command's requests share what has been learned about the link. */
const servers = new WeakMap<RemoteOptions, Server>();

export function serverOf(options: RemoteOptions): Server {
  const credentials = credentialsFrom(() => headersOf(options));
  const server = servers.get(options) ?? serverAt({ url: options.url, credentials, timeoutMs: SILENCE_MS });
  servers.set(options, server);
  return server;
}

/** Sends one operation, once. Its failures are the protocol's, with a hint where no answer came. */
export async function request<Data>(options: RemoteOptions, query: string, variables?: object): Promise<Data> {
  try {
    return await serverOf(options).request<Data>(query, { ...variables });
  } catch (error) {
    if (!isUnanswered(error)) throw error;
    const message = `${error.message.replace(/\.$/, "")}. Is the server running? Check --url.`;
    throw new TidemarkError(error.code, message, error.details, { cause: error.cause });
  }
}

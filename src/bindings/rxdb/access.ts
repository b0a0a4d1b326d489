import { type AuthHeaders, credentialsFrom } from "../../protocol/credentials.ts";
import { type Server, serverAt } from "../../protocol/server.ts";

export interface Access {
  /** The server's address, such as `https://sync.example.com`. */
  url: string;
  /** A user's token, or a function that is asked for one before each request. */
  token?: string | (() => string | Promise<string>);
  /** An app's key, for anonymous access. */
  apiKey?: string;
  fetch?: typeof fetch;
  /** How long the server may stay silent. A large request is given longer. Default 60,000. */
  timeoutMs?: number;
}

export function serverOf(access: Access): Server {
  const { url, fetch, timeoutMs = 60_000 } = access;
  return serverAt({ url, fetch, timeoutMs, credentials: credentialsFrom(() => headersOf(access)) });
}

async function headersOf({ token, apiKey }: Access): Promise<AuthHeaders> {
  const bearer = typeof token === "function" ? await token() : token;
  if (bearer) return { authorization: `Bearer ${bearer}` };
  return apiKey ? { "x-api-key": apiKey } : {};
}

import { quote } from "../core/errors.ts";
import { unavailable } from "../protocol/failures.ts";
import { rootOf } from "../protocol/server.ts";
import { badInput } from "./errors.ts";

export interface Address {
  /** Without a trailing slash. */
  root: string;
  /** True for a path with no page that it could be relative to, as during server rendering. */
  isUnresolved: boolean;
}

export function addressOf(url: string): Address {
  const page = globalThis.location?.href;
  if (!page && /^\/(?!\/)/.test(url)) return { root: rootOf(url), isUnresolved: true };
  const isValid = (page ? /^(https?:|\/)/i : /^https?:\/\/\S/i).test(url);
  if (!isValid) throw badInput(`"url" looks like "http://localhost:4000", not ${quote(String(url))}.`);
  const { origin, pathname } = new URL(url, page);
  return { root: origin + pathname.replace(/(\/graphql)?\/*$/, ""), isUnresolved: false };
}

/** Takes the place of `fetch` while the address is unresolved. */
export async function refuseUnresolved(): Promise<never> {
  throw unavailable("NETWORK", 'Outside a browser, "url" must be a whole address for the client to reach the server.');
}

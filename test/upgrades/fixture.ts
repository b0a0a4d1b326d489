// How a release's fixture is laid out, for the script that records it and the test that opens it.
import { fromRoot } from "../../scripts/layout.mjs";
import { connect } from "../../src/client/index.ts";
import { sqliteStorage } from "../../src/client/sqlite.ts";

export const RELEASES = fromRoot("test/fixtures/releases");
/** It opens the fixtures and nothing else. */
export const ADMIN_KEY = "the-admin-key-of-the-fixtures";

/** A device's store is kept by server address, so the device always sees this one. */
const ADDRESS = "http://tidemark.invalid";

export function deviceOn(file: string, serverUrl: string) {
  const redirect = (url, init) => fetch(String(url).replace(ADDRESS, serverUrl), init);
  return connect({
    url: ADDRESS,
    token: ADMIN_KEY,
    storage: sqliteStorage(file),
    autoStart: false,
    transports: [],
    fetch: redirect,
  });
}

/** Sends a recorded request. An answer is its GraphQL result, or the text of a file. */
export async function send(
  url: string,
  { path = "/graphql", method = "POST", key = ADMIN_KEY, text, query, variables },
) {
  const headers = { authorization: `Bearer ${key}`, "content-type": query ? "application/json" : "text/plain" };
  const response = await fetch(url + path, {
    method,
    headers,
    body: query ? JSON.stringify({ query, variables }) : text,
  });
  const answer = query ? await response.json() : await response.text();
  if (!response.ok || answer.errors) throw new Error(`${query ?? path} failed: ${JSON.stringify(answer)}`);
  return query ? answer.data : answer;
}

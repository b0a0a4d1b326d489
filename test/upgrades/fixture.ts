// How a release's fixture is laid out, for the script that records it and the test that opens it.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { fromRoot } from "../../scripts/layout.mjs";
import { connect } from "../../src/client/index.ts";
import { sqliteStorage } from "../../src/client/sqlite.ts";
import { offlineOptions } from "./address.ts";

export const RELEASES = fromRoot("test/fixtures/releases");
/** It opens the fixtures and nothing else. */
export const ADMIN_KEY = "the-admin-key-of-the-fixtures";

export function deviceOn(file: string, serverUrl: string) {
  return connect({ ...offlineOptions(serverUrl), token: ADMIN_KEY, storage: sqliteStorage(file) });
}

export const readJson = (path: string) => JSON.parse(readFileSync(path, "utf8"));
export const writeJson = (path: string, value: unknown) => writeFileSync(path, `${JSON.stringify(value, null, 1)}\n`);
export const writeCompressed = (path: string, content: string | Buffer) =>
  writeFileSync(`${path}.gz`, gzipSync(content));

export const VERSION: string = readJson(fromRoot("package.json")).version;
export const RELEASED_VERSIONS = readdirSync(RELEASES).filter((name) => /^\d/.test(name));

/** Copies a release's fixture to `directory`, with its files uncompressed. */
export function unpack(version: string, directory: string): string {
  cpSync(join(RELEASES, version), directory, { recursive: true });
  for (const name of readdirSync(directory, { recursive: true, encoding: "utf8" })) {
    if (!name.endsWith(".gz")) continue;
    const path = join(directory, name);
    writeFileSync(path.slice(0, -".gz".length), gunzipSync(readFileSync(path)));
    rmSync(path);
  }
  return directory;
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

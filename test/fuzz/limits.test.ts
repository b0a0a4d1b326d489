// Each default limit, at it, just over and far over, against a server whose heap is capped.
import { beforeAll, expect, test } from "vitest";
import { resolveSettings } from "../../src/server/settings/index.ts";
import { spawnServer } from "../support/process.ts";
import { apiClient } from "../support/server.ts";

const HEAP_MIB = 384;
const LIMITS = resolveSettings();

let server;
let serial = 0;
beforeAll(async () => {
  server = await spawnServer({ env: { NODE_OPTIONS: `--max-old-space-size=${HEAP_MIB}` } });
  await apiClient(server.url, server.adminKey).newContainer({ alias: "c" });
}, 180_000);

async function send(body: string) {
  const headers = { authorization: `Bearer ${server.adminKey}`, "content-type": "application/json" };
  return (await fetch(`${server.url}/graphql`, { method: "POST", headers, body })).json();
}

// As text, since JSON.stringify cannot nest as deep as these do.
const body = (query: string, json = "null") => `{"query":${JSON.stringify(query)},"variables":{"v":${json}}}`;
const list = (count: number, item: (at: number) => string) => `[${Array.from({ length: count }, (_, at) => item(at))}]`;
const nest = (depth: number, open: string, inner: string, close: string) =>
  open.repeat(depth) + inner + close.repeat(depth);
const create = (data: string) =>
  body('mutation ($v: JSON!) { createRecord(container: "c", collection: "t", data: $v) { record { id } } }', data);
const find = (filter: string) =>
  body('query ($v: Filter) { records(container: "c", collection: "none", filter: $v) { count } }', filter);
const TERM = '{"field":"a","eq":1}';

/** For each limit, a request of size n, and how large "far over" is. */
const REQUESTS = {
  maxRecordBytes: [(n) => create(`{"a":"${"x".repeat(n - 8)}"}`), 15_000_000],
  maxRecordDepth: [(n) => create(nest(n, '{"a":', "1", "}")), 2_000_000],
  maxRequestBytes: [(n) => body("{ viewer { appId } }").padEnd(n), 100_000_000],
  maxCommitChanges: [
    (n) =>
      body(
        'mutation ($v: [Change!]!) { commit(container: "c", changes: $v) { revision } }',
        list(n, () => '{"op":"CREATE","collection":"t"}'),
      ),
    450_000,
  ],
  maxPushCommits: [
    (n) =>
      body(
        `mutation ($v: [DeviceCommit!]!) { push(container: "c", deviceId: "d${++serial}", commits: $v) { sequence } }`,
        list(n, (at) => `{"sequence":${at + 1},"changes":[{"op":"CREATE","collection":"t"}]}`),
      ),
    200_000,
  ],
  maxPageSize: [(n) => body(`{ baseSync(container: "c", limit: ${n}) { items { id } } }`), 2 ** 31 - 1],
  maxNameBytes: [
    (n) =>
      body(
        'mutation ($v: ID) { createRecord(container: "c", collection: "t", id: $v, data: {}) { record { id } } }',
        `"${"x".repeat(n)}"`,
      ),
    15_000_000,
  ],
  maxFilterTerms: [(n) => find(`{"or":${list(n, () => TERM)}}`), 700_000],
  maxFilterDepth: [(n) => find(nest(n - 1, '{"not":', TERM, "}")), 150],
  maxFilterValues: [(n) => find(`{"field":"a","in":${list(n, String)}}`), 2_000_000],
  maxWatchedContainers: [
    (n) =>
      body(
        "query ($v: [Position!]!) { awaitChanges(positions: $v, timeoutSeconds: 0) { revision } }",
        list(n, () => '{"container":"c"}'),
      ),
    800_000,
  ],
};

test.each(Object.entries(REQUESTS))("%s holds", { timeout: 180_000 }, async (limit, [requestOf, farOver]) => {
  expect((await send(requestOf(LIMITS[limit]))).errors).toBeUndefined();
  for (const size of [LIMITS[limit] + 1, farOver]) {
    const { errors } = await send(requestOf(size));
    // A request that this small heap could not even parse meets the memory budget first.
    const named = size === farOver ? expect.toBeOneOf([limit, "maxOperationBytes"]) : limit;
    expect(errors).toMatchObject([{ extensions: { code: "LIMIT_EXCEEDED", limit: named } }]);
    expect(errors[0].message.length).toBeLessThan(1000);
  }
});

test.each([
  ["empty objects", () => create(`{"a":${list(5_000_000, () => "{}")}}`)],
  ["keys", () => create(`{${list(1_200_000, (at) => `"k${at}":0`).slice(1, -1)}}`)],
  ["tokens", () => body(`{ ${"a ".repeat(8_000_000)}}`)],
  ["comments", () => body(`${"#\n".repeat(5_000_000)}{ viewer { appId } }`)],
])("a request that is all %s is refused", { timeout: 180_000 }, async (_, requestOf) => {
  expect((await send(requestOf())).errors).toMatchObject([{ extensions: { code: "LIMIT_EXCEEDED" } }]);
});

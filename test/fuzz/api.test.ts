// Whatever is sent, the answer is a result or an error with a cause: never INTERNAL, a hang or a crash.
import { once } from "node:events";
import { request } from "node:http";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import WebSocket from "ws";
import { ERROR_CODES } from "../../src/core/errors.ts";
import { commit } from "../operations/stores.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { mutationsOf, oddText, oddValue, runs, variantsOf } from "./arbitraries.ts";

const EXPLAINED = ERROR_CODES.filter((code) => code !== "INTERNAL" && code !== "UNAVAILABLE");

function expectExplained({ errors = [] }) {
  for (const error of errors) expect(EXPLAINED, error.message).toContain(error.extensions.code);
}

const check = (arbitrary, predicate, count = 150) =>
  fc.assert(
    fc.asyncProperty(arbitrary, async (value) => void (await predicate(value))),
    runs(count),
  );

describeOnEachDatabase("odd input", (server) => {
  beforeAll(async () => {
    await server.newContainer({ alias: "c", syncSettings: { historyTtlSeconds: 3600 } });
    await server.newContainer({ alias: "f", kind: "FILES" });
    await server.newContainer({ alias: "k", kind: "KEY_VALUE" });
    await server.request(`mutation {
      configureCollection(container: "c", collection: "todos", input: { indexes: [{ fields: ["a"] }] }) { name }
      a: setEntry(container: "k", key: "a", value: 1) { key } b: setEntry(container: "k", key: "b", value: 1) { key }
      c: createFolder(container: "f", path: "a") { id } d: createFolder(container: "f", path: "b") { id }
    }`);
    for (const a of [1, "x", null]) await commit(server, "c", { id: "one", set: { a } }, { id: `${a}`, set: { a } });
  });

  test.each([
    ["sync", 'page: baseSync(container: "c", limit: 1, cursor: $cursor) { cursor }'],
    [
      "query",
      'page: records(container: "c", collection: "todos", sort: [{ field: "a" }], first: 1, after: $cursor) { cursor }',
    ],
    ["history", 'page: history(container: "c", collection: "todos", id: "one", first: 1, after: $cursor) { cursor }'],
    ["container list", "page: containers(first: 1, after: $cursor) { cursor }"],
    ["entry list", 'page: entries(container: "k", first: 1, after: $cursor) { cursor }'],
    ["folder", 'file(container: "f", path: "") { page: children(first: 1, after: $cursor) { cursor } }'],
  ])("as a %s cursor", async (_, field) => {
    const query = `query ($cursor: String) { ${field} }`;
    const data = await server.request(query);
    const { cursor } = (data.file ?? data).page;
    const decoded = Buffer.from(cursor, "base64url");
    const variants = [
      oddText,
      mutationsOf(Buffer.from(cursor)).map(String),
      mutationsOf(decoded).map((bytes) => bytes.toString("base64url")),
    ];
    if (/^[[{].*[\]}]$/.test(`${decoded}`)) {
      variants.push(
        variantsOf(JSON.parse(decoded)).map((value) => Buffer.from(JSON.stringify(value)).toString("base64url")),
      );
    }
    await check(fc.oneof(...variants), async (odd) => expectExplained(await server.raw(query, { cursor: odd })), 80);
  });

  test("as a filter, in a query, a scope and a condition", async () => {
    const operator = fc.constantFrom(
      "eq",
      "ne",
      "lt",
      "le",
      "gt",
      "ge",
      "between",
      "in",
      "beginsWith",
      "contains",
      "notContains",
      "exists",
    );
    const term = fc
      .tuple(fc.oneof(fc.constant("a"), oddText), operator, oddValue)
      .map(([field, name, value]) => ({ field, [name]: value }));
    const filter = fc.oneof(
      term,
      term.map((not) => ({ not })),
      fc.dictionary(fc.constantFrom("and", "or"), fc.array(term, { maxLength: 3 })),
    );
    await check(filter, async (f) => {
      const read =
        'query ($f: Filter) { records(container: "c", collection: "todos", filter: $f) { count } baseSync(container: "c", scope: [{ collection: "todos", filter: $f }]) { hasMore } }';
      expectExplained(await server.raw(read, { f }));
      expectExplained(
        await server.raw(
          'mutation ($f: Filter) { updateRecord(container: "c", collection: "todos", id: "one", condition: $f) { record { id } } }',
          { f },
        ),
      );
    });
  });

  test("as a value, which comes back exact if it is taken", async () => {
    await check(fc.tuple(oddText, oddValue), async ([name, value]) => {
      const data = { [name]: value };
      const made = await server.raw(
        'mutation ($data: JSON!) { createRecord(container: "c", collection: "todos", data: $data) { record { id } } }',
        { data },
      );
      expectExplained(made);
      if (made.errors) return;
      const { id } = made.data.createRecord.record;
      const { record } = await server.request(
        'query ($id: ID!) { record(container: "c", collection: "todos", id: $id) { data } }',
        { id },
      );
      expect(JSON.stringify(record.data)).toBe(JSON.stringify(data));
    });
  });

  test("as a part of a push", async () => {
    const change = {
      op: "UPSERT",
      collection: "todos",
      id: "one",
      _version: 1,
      set: { a: 1 },
      unset: ["b"],
      increment: { n: 1 },
      base: { a: 0 },
    };
    let device = 0;
    await check(variantsOf({ changes: [change] }), async (odd) => {
      const query =
        'mutation ($d: ID!, $commits: [DeviceCommit!]!) { push(container: "c", deviceId: $d, commits: $commits) { error { code } } }';
      const result = await server.raw(query, { d: ++device, commits: [{ sequence: 1, ...Object(odd) }] });
      expectExplained(result);
      expect(result.data?.push[0].error?.code).not.toBe("INTERNAL");
    });
  });

  test("as a file's path, in GraphQL and in an address", async () => {
    const step = fc.oneof(
      oddText.map((text) => encodeURIComponent(text.toWellFormed())),
      fc.constantFrom("%", "%2F", "%2e%2e", "%c0%af", "%ff", "%00", "a", "?x=%"),
    );
    await check(
      fc.tuple(fc.array(oddText, { maxLength: 4 }), fc.array(step, { maxLength: 4 }), fc.constantFrom("GET", "PUT")),
      async ([names, steps, method]) => {
        expectExplained(
          await server.raw('mutation ($path: String!) { createFolder(container: "f", path: $path) { id } }', {
            path: names.join("/"),
          }),
        );
        const options = {
          method,
          path: `/files/f/${steps.join("/")}`,
          headers: { authorization: `Bearer ${server.adminKey}` },
        };
        const [response] = await once(
          request(server.url, options).end(method === "PUT" ? "text" : undefined),
          "response",
        );
        expect(response.resume().statusCode).toBeLessThan(500);
      },
      100,
    );
  });

  const params = {
    query:
      'query Q($c: ID!, $n: Int = 1) { ...F } fragment F on Query { baseSync(container: $c, limit: $n, scope: [{ collection: "todos", filter: { field: "a", in: [1, "x", {a: $n}] } }]) { items @skip(if: false) { id } } }',
    variables: { c: "c", n: 2 },
    operationName: "Q",
  };
  const oddBytes = (value) =>
    fc.oneof(
      mutationsOf(Buffer.from(JSON.stringify(value))),
      variantsOf(value).map((odd) => Buffer.from(JSON.stringify(odd))),
    );

  test("as a request's body", async () => {
    const headers = { authorization: `Bearer ${server.adminKey}`, "content-type": "application/json" };
    await check(oddBytes(params), async (body) =>
      expectExplained(await (await fetch(`${server.url}/graphql`, { method: "POST", headers, body })).json()),
    );
  });

  test("as a socket's message", async () => {
    const init = { type: "connection_init", payload: { headers: { authorization: `Bearer ${server.adminKey}` } } };
    const subscribe = { id: "1", type: "subscribe", payload: params };
    const last = { id: "last", type: "subscribe", payload: params };
    const good = (message) => fc.constant(JSON.stringify(message));
    await check(
      fc.oneof(fc.tuple(oddBytes(init), good(subscribe)), fc.tuple(good(init), oddBytes(subscribe))),
      async (messages) => {
        const socket = new WebSocket(`${server.url.replace("http", "ws")}/graphql`, "graphql-transport-ws");
        await once(socket, "open");
        const heard = [];
        socket.on(
          "message",
          (text) => heard.push(JSON.parse(text)) && heard.at(-1).id === "last" && socket.close(1000),
        );
        for (const message of [...messages, JSON.stringify(last)]) socket.send(message);
        const [code] = await once(socket, "close");
        expect([1000, 4400, 4401, 4403]).toContain(code);
        for (const { type, payload } of heard)
          expectExplained(type === "error" ? { errors: payload } : (payload ?? {}));
      },
    );
  });
});

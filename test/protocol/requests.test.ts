import { parse, print } from "graphql";
import { afterEach, describe, expect, test, vi } from "vitest";
import { createCredentials } from "../../src/protocol/credentials.ts";
import { isTemporary, isTooLargeForProxy } from "../../src/protocol/failures.ts";
import { textOf } from "../../src/protocol/operation.ts";
import { byteLength, readPieces } from "../../src/protocol/requests/send.ts";
import { serverAt } from "../../src/protocol/server.ts";

const URL = "http://tidemark.invalid";
const ok = () => Response.json({ data: { done: true } });
const refusal = (status, extensions) => Response.json({ errors: [{ message: "No.", extensions }] }, { status });
const page = (status, title, headers = {}) =>
  new Response(`<html><title>${title}</title></html>`, {
    status,
    headers: { "content-type": "text/html", ...headers },
  });
const brokenOff = () => Promise.reject(new TypeError("Failed to fetch"));
const serverWith = (fetch, { token = "key", ...options }: any = {}) =>
  serverAt({ url: URL, credentials: createCredentials(token), fetch: async (...call) => fetch(...call), ...options });
const failureOf = (fetch, variables = {}) =>
  serverWith(fetch)
    .request("{done}", variables)
    .then(
      () => undefined,
      (error) => error,
    );

afterEach(() => void vi.useRealTimers());

describe("the table of failures", () => {
  test.each([200, 400, 401, 403, 404, 407, 429, 500, 502, 511])(
    "a foreign page with status %i is waited out, and named",
    async (status) => {
      const error = await failureOf(() => page(status, "Hotel Wi-Fi"));
      expect(error).toMatchObject({ code: "UNAVAILABLE", details: { reason: "NETWORK", status } });
      expect(error.message).toContain(`HTTP ${status}, "Hotel Wi-Fi"`);
    },
  );

  test.each([
    ["a gateway's JSON", () => Response.json({ errors: [{ message: "Forbidden" }] }, { status: 403 })],
    ["a gateway's own code", () => refusal(403, { code: "WAF_BLOCKED" })],
    ["an answer cut short", () => new Response('{"data":{"do')],
    ["an empty answer", () => new Response(null, { status: 204 })],
    ["JSON of another shape", () => new Response("null")],
    ["no connection", brokenOff],
  ])("%s is waited out", async (_, answer) => {
    expect(isTemporary(await failureOf(answer))).toBe(true);
  });

  test.each([200, 403])("Tidemark's refusal with status %i is final, and keeps its details", async (status) => {
    const error = await failureOf(() => refusal(status, { code: "FORBIDDEN", changeIndex: 2 }));
    expect(error).toMatchObject({ code: "FORBIDDEN", message: "No.", details: { changeIndex: 2 } });
  });

  test("a proxy's 413 is told from the server's", async () => {
    const proxys = await failureOf(() => page(413, "Too large"));
    const servers = await failureOf(() => refusal(413, { code: "LIMIT_EXCEEDED", limit: "maxRequestBytes" }));
    expect({ proxys: isTooLargeForProxy(proxys), servers: isTooLargeForProxy(servers) }).toEqual({
      proxys: true,
      servers: false,
    });
    expect(proxys.message).toMatch(/proxy.*client_max_body_size/);
  });

  test("a portal's page is not taken for a plain route's answer", async () => {
    const call = { path: "/blocks/c/upload", body: [new Uint8Array(4)], headers: { accept: "application/json" } };
    await expect(serverWith(() => page(200, "Sign in")).send(call)).rejects.toMatchObject({ code: "UNAVAILABLE" });
  });

  test("a request is sent again when the server asks for a short wait, but not when a proxy does", async () => {
    const busy = vi.fn(ok).mockReturnValueOnce(refusal(429, { code: "RATE_LIMITED", retryAfterMs: 1 }));
    expect(await serverWith(busy).request("{done}")).toEqual({ done: true });
    const gateway = vi.fn(() => page(503, "Busy", { "retry-after": "1" }));
    expect(await failureOf(gateway)).toMatchObject({ details: { retryAfterMs: 1000 } });
    expect(gateway).toHaveBeenCalledTimes(1);
  });
});

describe("a large request that breaks off", () => {
  const large = { text: "x".repeat(100_000) };
  const isProbe = ({ body }) => body.includes("__typename");

  test("is blamed on a proxy if only small ones pass", async () => {
    const error = await failureOf((_, { body }) => (body.length > 50_000 ? brokenOff() : ok()), large);
    expect(isTooLargeForProxy(error)).toBe(true);
  });

  test("is not if a probe of its size passes, as after a lost answer", async () => {
    expect(isTemporary(await failureOf((_, init) => (isProbe(init) ? ok() : brokenOff()), large))).toBe(true);
  });

  test.each([0, 1, 2])("is not if the network goes away after %i small probes", async (passes) => {
    const fetch = (_, { body }) => (body.length < 100 && passes-- > 0 ? ok() : brokenOff());
    expect(isTemporary(await failureOf(fetch, large))).toBe(true);
  });
});

describe("deadlines", () => {
  /** How many attempts a 700 kB request takes over an uplink of this speed. */
  async function attemptsAt(bytesPerSecond) {
    vi.useFakeTimers();
    const server = serverWith(
      (_, { body }) => new Promise((resolve) => setTimeout(() => resolve(ok()), (1000 * body.length) / bytesPerSecond)),
    );
    for (let attempts = 1; attempts < 10; attempts++) {
      const sent = server.request("{done}", { text: "x".repeat(700_000) }).catch(() => undefined);
      await vi.runAllTimersAsync();
      if (await sent) return attempts;
    }
  }

  test("a large request on a slow uplink is given the time that it needs", async () => {
    expect(await attemptsAt(16_000)).toBe(1);
  });

  test("on a still slower one each attempt is given longer, until one passes", async () => {
    expect(await attemptsAt(1000)).toBe(4);
  });

  test("a slow answer is not cut off while it flows, and a silent one is", async () => {
    vi.useFakeTimers();
    const dripping = (gapMs) => () => {
      const letters = [...'{"data":{"done":true}}'];
      const pull = (stream) =>
        new Promise((resolve) => setTimeout(resolve, gapMs)).then(() =>
          letters.length ? stream.enqueue(Buffer.from(letters.shift())) : stream.close(),
        );
      return new Response(new ReadableStream({ pull }));
    };
    const outcomes = Promise.all([failureOf(dripping(20_000)), failureOf(dripping(40_000))]);
    await vi.runAllTimersAsync();
    expect(await outcomes).toMatchObject([undefined, { details: { reason: "TIMEOUT" } }]);
  });

  test("an abort ends a request whose fetch ignores it", async () => {
    const controller = new AbortController();
    const hanging = () => new Promise(() => controller.abort());
    const sent = serverWith(hanging).request("{done}", {}, { signal: controller.signal });
    await expect(sent).rejects.toMatchObject({ details: { reason: "STOPPED" } });
  });
});

describe("credentials", () => {
  const jwt = (n) => `h.${btoa(JSON.stringify({ sub: "ann", n }))}.s`;

  test("a refused token is replaced once", async () => {
    let issued = 0;
    const fetch = vi.fn(() => refusal(401, { code: "UNAUTHENTICATED" }));
    const sent = serverWith(fetch, { token: () => jwt(++issued) }).request("{done}");
    await expect(sent).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
    expect(fetch.mock.calls.map(([, init]: any) => init.headers.authorization)).toEqual([
      `Bearer ${jwt(1)}`,
      `Bearer ${jwt(2)}`,
    ]);
  });

  test("a token function that never answers holds up one request, and not the next", async () => {
    vi.useFakeTimers();
    const token = vi.fn(() => jwt(1)).mockReturnValueOnce(new Promise(() => {}) as never);
    const server = serverWith(ok, { token });
    const first = server.request("{done}").catch((error) => error);
    await vi.runAllTimersAsync();
    expect(await first).toMatchObject({ details: { reason: "TIMEOUT" } });
    expect(await server.request("{done}")).toEqual({ done: true });
  });
});

test("a fetch without streamed bodies, as on React Native, serves text and bytes", async () => {
  const whole = () => ({
    status: 200,
    headers: new Headers(),
    text: async () => '{"data":{"city":"Tromsø"}}',
    arrayBuffer: async () => new Uint8Array([1, 2]).buffer,
  });
  const server = serverWith(whole);
  expect(await server.request("{city}")).toEqual({ city: "Tromsø" });
  const pieces = [];
  for await (const piece of readPieces(await server.send({ path: "/blocks/c/download" }))) pieces.push([...piece]);
  expect(pieces).toEqual([[1, 2]]);
});

test.each(["", "plain", "Tromsø", "日本", "a😀b"])("the size of %j is counted in bytes", (text) => {
  expect(byteLength(text)).toBe(Buffer.byteLength(text));
});

describe("a DocumentNode", () => {
  test.each([
    "{ a b }",
    "query ($a: [[ID!]]! = [[1]] @x, $b: Int) @y(z: $b) { c: d(e: $a, f: -1.5e3) @skip(if: true) @w { g } h }",
    'mutation M { a(b: { c: [], d: {}, e: null, f: UP, g: ["", "q\\"\\\\\\n\\u0000😀", 1, 2] }, h: false) }',
    "subscription S { ...F @a ... on T @b { c } ... { d } ... @e { f } ...G h } fragment F on T @g { h } fragment G on T { i }",
  ])("is sent as the document that it was parsed from: %s", (text) => {
    expect(print(parse(textOf(parse(text, { noLocation: true }))))).toBe(print(parse(text)));
  });

  test("has a block string sent by its value, and a doubled fragment once", () => {
    const document = parse('{ a(b: """\n  one\n  two\n""") } fragment F on T { c } fragment F on T { c }');
    expect(textOf(document)).toBe('query {a(b:"one\\ntwo")} fragment F on T{c}');
  });

  test("of a schema is refused by name", () => {
    expect(() => textOf(parse("type T { a: Int }"))).toThrow("ObjectTypeDefinition");
  });
});

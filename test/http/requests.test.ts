import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { get } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { TidemarkError } from "../../src/core/errors.ts";
import { tempDirectory } from "../support/process.ts";
import { codeOf, KEY, limitOf, startTiny } from "./tiny-server.ts";

const body = (query) => JSON.stringify({ query });
const echo = (json) => `{"query":"query($v: JSON) { echo(value: $v) }","variables":{"v":${json}}}`;

/** Starts a POST of `length` bytes and sends only `sent` of them. */
async function partialPost(url, length, sent) {
  const socket = connect(new URL(url).port, "127.0.0.1").on("error", () => {});
  await once(socket, "connect");
  socket.write(
    `POST /graphql HTTP/1.1\r\nHost: x\r\nAuthorization: ${KEY}\r\nContent-Type: application/json\r\nContent-Length: ${length}\r\n\r\n`,
  );
  socket.write(" ".repeat(sent));
  return socket.resume();
}

describe("a request's body", () => {
  test.each([
    ["malformed JSON", '{"query": ', /not valid JSON/],
    ["nothing", "", /not valid JSON/],
    ["an empty batch", "[]", /one or more/],
    ["no query", "{}", /"query"/],
    ["variables as text", '{"query":"{crash}","variables":"{}"}', /"variables" must be an object/],
    ["invalid UTF-8", Buffer.from(echo('"\xff"'), "latin1"), /UTF-8/],
    ["2^53 + 1", echo("9007199254740993"), /9007199254740993.*\$int/],
    ["a negative integer that loses digits", echo("[1, -9007199254740993]"), /-9007199254740993.*\$int/],
    ["an integer that would come back with an exponent", echo(`1${"0".repeat(21)}`), /\$int/],
    ["1e999", echo("1e999"), /1e999.*\$int/],
  ])("with %s is BAD_INPUT", async (_, sent, message) => {
    const response = await (await startTiny()).send(sent);
    expect(response.status).toBe(400);
    expect((await response.json()).errors).toMatchObject([
      { message: expect.stringMatching(message), extensions: { code: "BAD_INPUT" } },
    ]);
  });

  test("keeps numbers that survive, digits and brackets in strings, and a byte order mark", async () => {
    const json = `[9007199254740992, 0.12345678901234567890, 1.5e300, "9007199254740993", "\\"${"[".repeat(999)}", "\\\\", "\\ud800\\u0000"]`;
    const response = await (await startTiny()).send(`\ufeff${echo(json)}`);
    expect((await response.json()).data.echo.value).toEqual(JSON.parse(json));
  });

  test("nested millions deep is refused", async () => {
    const response = await (await startTiny()).send(echo("[".repeat(8_000_000) + "]".repeat(8_000_000)));
    expect(limitOf(await response.json())).toBe("maxRecordDepth");
  });

  test("may be as large as the limit, and gets 413 past it, with or without a length", async () => {
    const { send } = await startTiny({ maxRequestBytes: 100_000 });
    expect((await send(echo("1").padEnd(100_000))).status).toBe(200);
    const chunked = new Blob([echo("1").padEnd(5_000_000)]).stream();
    for (const response of [await send(echo("1").padEnd(100_001)), await send(chunked, {}, { duplex: "half" })]) {
      expect([response.status, limitOf(await response.json())]).toEqual([413, "maxRequestBytes"]);
    }
  });

  test("is shed with a retry time while too many large ones are held, and small ones pass", async () => {
    const { send, url } = await startTiny({ maxBufferedRequestBytes: 500_000 });
    const large = () => send(echo("1").padEnd(200_000));
    let slow: Awaited<ReturnType<typeof partialPost>>;
    // Whichever arrives last is shed, and that may be the slow one, so each try has its own.
    const retryAfter = async () => {
      slow?.destroy();
      slow = await partialPost(url, 1_000_000, 400_000);
      await send(echo("1"));
      return (await large()).headers.get("retry-after");
    };
    await expect.poll(retryAfter).toBe("1");
    expect((await send(echo("1"))).status).toBe(200);
    slow.destroy();
    await expect.poll(async () => (await large()).status).toBe(200);
  });

  test("that stalls is dropped, while a long poll is not", async () => {
    const { url, ask, seen } = await startTiny({ stalledPeerSeconds: 0.5 });
    const waited = ask("{ wait }");
    await expect.poll(() => seen.waiting.size).toBe(1);
    await once(await partialPost(url, 100, 10), "close");
    for (const resolve of seen.waiting) resolve(true);
    expect(await waited).toEqual({ data: { wait: true } });
  });
});

describe("other forms of request", () => {
  const fetchWithKey = (url, init = {}) => fetch(url, { ...init, headers: { authorization: KEY, ...init.headers } });

  test("GET runs a query, with spliced text, and refuses a mutation", async () => {
    const { url, seen } = await startTiny();
    const search = new URLSearchParams({
      query: "query($j: String!) { spliced(json: $j) { items { id } } }",
      variables: '{"j":"[7]"}',
    });
    expect(await (await fetchWithKey(`${url}?${search}`)).json()).toEqual({ data: { spliced: { items: [7] } } });
    expect((await fetchWithKey(`${url}?query=mutation{add}`)).status).toBe(405);
    expect(seen.total).toBe(0);
  });

  test("GET checks its variables as POST does", async () => {
    const { url } = await startTiny();
    const result = await (await fetchWithKey(`${url}?query={crash}&variables={"v":9007199254740993}`)).json();
    expect(result.errors[0].message).toContain("$int");
  });

  test.each([
    ["application/graphql", "{ item { id } }"],
    ["application/x-www-form-urlencoded", "query=%7Bitem%7Bid%7D%7D"],
  ])("%s is understood", async (type, sent) => {
    const response = await (await startTiny()).send(sent, { "content-type": type });
    expect(await response.json()).toEqual({ data: { item: { id: "1" } } });
  });

  test.each([
    ["POST", "text/plain", /application\/json/],
    ["POST", "application/x-www-form-urlencoded", /application\/json/],
    ["PUT", "application/json", /GET and POST/],
  ])("%s of JSON as %s says what to send", async (method, type, message) => {
    const response = await (await startTiny()).send(body("{ crash }"), { "content-type": type }, { method });
    expect((await response.json()).errors).toMatchObject([
      { message: expect.stringMatching(message), extensions: { code: "BAD_INPUT" } },
    ]);
  });

  test("a client of graphql-response+json gets that type, and 400 for a bad document", async () => {
    const response = await (await startTiny()).send(body("{ nope }"), { accept: "application/graphql-response+json" });
    expect([response.status, response.headers.get("content-type")]).toEqual([
      400,
      "application/graphql-response+json; charset=utf-8",
    ]);
  });

  test("a subscription without a stream says how to get one", async () => {
    expect((await (await startTiny()).ask("subscription { ticks { n } }")).errors[0].message).toContain(
      "text/event-stream",
    );
  });
});

describe("the server", () => {
  test("answers a wrong key with 401 and a rate limit with 429 and Retry-After", async () => {
    const admitRequest = () => {
      throw new TidemarkError("RATE_LIMITED", "Slow down.", { retryAfterMs: 1500 });
    };
    const { send } = await startTiny({}, { traffic: { admitRequest } });
    const wrong = await send(body("{ crash }"), { authorization: "Bearer no" });
    expect([wrong.status, codeOf(await wrong.json())]).toEqual([401, "UNAUTHENTICATED"]);
    const limited = await send(body("{ crash }"));
    expect([limited.status, limited.headers.get("retry-after"), codeOf(await limited.json())]).toEqual([
      429,
      "2",
      "RATE_LIMITED",
    ]);
  });

  test("compresses a large answer that will cross a network", async () => {
    const response = await (await startTiny()).send(body("{ text(length: 100000) }"), {
      "x-forwarded-for": "203.0.113.9",
    });
    expect(response.headers.get("content-encoding")).toBe("gzip");
    expect((await response.json()).data.text).toBe("é".repeat(100_000));
  });

  test("serves requests that offer an upgrade to HTTP/2", async () => {
    const { url } = await startTiny();
    const headers = { authorization: KEY, "content-type": "application/json", connection: "Upgrade", upgrade: "h2c" };
    for (const length of [0, 0, 500_000]) {
      const [response] = await once(
        request(url, { method: "POST", headers }).end(echo("7").padStart(length)),
        "response",
      );
      expect(await json(response)).toEqual({ data: { echo: { value: 7, must: 1 } } });
    }
  });

  test("sheds large queries while too many answers lie unread, and serves small ones", async () => {
    const { url, ask } = await startTiny({ maxBufferedResponseBytes: 1_000_000 });
    const headers = { authorization: KEY, "content-type": "application/json" };
    const [unread] = await once(
      request(url, { method: "POST", headers }).end(body("{ text(length: 15000000) }")),
      "response",
    );
    expect(codeOf(await ask("{ text(length: 100000) }"))).toBe("RATE_LIMITED");
    expect(await ask("{ text(length: 1) }")).toEqual({ data: { text: "é" } });
    unread.destroy();
    await expect.poll(async () => codeOf(await ask("{ text(length: 100000) }"))).toBeUndefined();
  });

  test("aborts the signal when the caller leaves", async () => {
    const { send, seen, connections } = await startTiny();
    const leave = new AbortController();
    send(body("{ wait }"), {}, { signal: leave.signal }).catch(() => {});
    await expect.poll(() => seen.waiting.size).toBe(1);
    leave.abort();
    await expect.poll(() => [seen.waiting.size, connections.requests]).toEqual([0, 0]);
  });

  test("lets any origin call it, or only the listed ones", async () => {
    const origin = "https://app.example";
    const open = await startTiny();
    const preflight = await fetch(open.url, {
      method: "OPTIONS",
      headers: { origin, "access-control-request-headers": "authorization" },
    });
    expect(Object.fromEntries(preflight.headers)).toMatchObject({
      "access-control-allow-origin": "*",
      "access-control-allow-headers": "authorization",
    });
    expect((await open.send("", { origin, authorization: "" })).headers.get("access-control-allow-origin")).toBe("*");
    const { send, socket } = await startTiny({ corsOrigins: [origin] });
    expect((await send("", { origin })).headers.get("access-control-allow-origin")).toBe(origin);
    expect((await send("", { origin: "https://other.example" })).headers.get("access-control-allow-origin")).toBeNull();
    await expect(socket({}, undefined, { origin: "https://other.example" })).rejects.toThrow("403");
  });

  test("believes X-Forwarded-For only as far as its trusted proxies, and ignores its own origin", async () => {
    for (const [trustedProxies, address] of [
      [0, "127.0.0.1"],
      [1, "203.0.113.9"],
      [2, "198.51.100.7"],
    ]) {
      const { send, seen, root } = await startTiny({ trustedProxies });
      await send("", { "x-forwarded-for": "192.0.2.1, 198.51.100.7, 203.0.113.9:5000", origin: root });
      expect(seen.credentials).toEqual([{ authorization: KEY, address }]);
    }
  });

  test("logs each request at debug level under the caller's request id, with no credential", async () => {
    const { url, seen } = await startTiny({ logLevel: "debug" });
    await fetch(`${url}?query={item{id}}&signature=hush`, {
      headers: { authorization: KEY, "x-request-id": "trace-7" },
    });
    await expect.poll(() => seen.log).toMatchObject([{ requestId: "trace-7", path: "/graphql", status: 200 }]);
    expect(JSON.stringify(seen.log)).not.toMatch(/right-key|hush/);
  });

  test("answers for a route that throws, and for a path that no route takes", async () => {
    const route = (_request, _response, url) => {
      if (url.pathname === "/crash") throw new Error("inner detail");
      return false;
    };
    const { root } = await startTiny({}, { routes: [route] });
    const crashed = await fetch(`${root}/crash`);
    expect(crashed.status).toBe(500);
    expect(await crashed.text()).not.toContain("inner detail");
    expect(codeOf(await (await fetch(`${root}//nowhere`)).json())).toBe("NOT_FOUND");
  });

  test("finishes a request in progress when it closes", async () => {
    const { ask, seen, transport, root } = await startTiny();
    const waited = ask("{ wait }");
    await expect.poll(() => seen.waiting.size).toBe(1);
    const closed = transport.close();
    await expect(fetch(`${root}/health`)).rejects.toThrow();
    for (const resolve of seen.waiting) resolve(true);
    expect(await waited).toEqual({ data: { wait: true } });
    await closed;
  });

  test("cuts a request that outlasts the drain", async () => {
    const { ask, seen, transport } = await startTiny({ drainSeconds: 0.1 });
    const cut = expect(ask("{ wait }")).rejects.toThrow();
    await expect.poll(() => seen.waiting.size).toBe(1);
    await transport.close();
    await cut;
  });

  test.skipIf(spawnSync("openssl", ["version"]).error)("serves TLS", async () => {
    const [tlsCert, tlsKey] = ["cert.pem", "key.pem"].map((name) => join(tempDirectory(), name));
    const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1".split(" ");
    execFileSync("openssl", [...request, "-keyout", tlsKey, "-out", tlsCert], { stdio: "ignore" });
    const { root, socket } = await startTiny({ tlsCert, tlsKey });
    const ca = readFileSync(tlsCert);
    const [response] = await once(get(`${root}/health`, { ca }), "response");
    expect(response.resume().statusCode).toBe(200);
    const { messages } = await socket(undefined, undefined, { ca });
    await expect.poll(() => messages).toEqual([{ type: "connection_ack" }]);
    await expect(startTiny({ tlsCert: tlsKey, tlsKey })).rejects.toThrow("Cannot use --tls-cert");
  });
});

import { readFileSync, writeFileSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { describe, expect, test, vi } from "vitest";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { filesAt, MiB, newFiles, noise, packsIn, sha256, tokenFor } from "./support.ts";

/** Sends the path exactly as given, which fetch would not. */
function rawPut(server, path: string) {
  const headers = { authorization: `Bearer ${server.adminKey}` };
  const { hostname, port } = new URL(server.url);
  return new Promise((resolve, reject) => {
    const request = httpRequest({ hostname, port, path, method: "PUT", headers }, (response) => {
      resolve(response.resume().statusCode);
    });
    request.on("error", reject).end("x");
  });
}

describeOnEachDatabase("bytes over HTTP", (server) => {
  test("a PUT makes the folders above it, and a GET gives the bytes back", async () => {
    const files = await newFiles(server);
    const path = "a b/100% ü?#/c+d.json";
    const put = await files.put(path, "{}", { "x-modified-at": "1234" });
    expect(put).toMatchObject({ path, size: 2, contentHash: sha256("{}"), _version: 1 });
    const response = await files.http(path);
    expect(await response.text()).toBe("{}");
    expect(Object.fromEntries(response.headers)).toMatchObject({
      etag: `"${put.contentHash}"`,
      "content-type": "application/json",
      "content-length": "2",
    });
    expect(await files.node(path)).toMatchObject({ id: put.id, modifiedAt: 1234 });
    expect(await files.node("/a b/")).toMatchObject({ path: "a b", isFolder: true, size: 2 });
    expect(await files.put(path, "")).toMatchObject({ id: put.id, size: 0, _version: 2 });
    expect(await files.text(path)).toBe("");
  });

  test("a large file streams in without a length, and any range of it comes back", async () => {
    const files = await newFiles(server);
    const bytes = noise(20 * MiB);
    const body = new Blob([bytes]).stream();
    expect((await files.http("big", { method: "PUT", body, duplex: "half" })).status).toBe(201);
    expect(await files.digest("big")).toBe(sha256(bytes));
    const size = bytes.length;
    const ranges = { "0-0": [0, 1], "300000-9999999": [300_000, 10_000_000], "-5": [size - 5, size] };
    Object.assign(ranges, { [`${size - 3}-`]: [size - 3, size], [`${size - 1}-${size + 9}`]: [size - 1, size] });
    for (const [range, [start, end]] of Object.entries(ranges)) {
      const response = await files.http("big", { headers: { range: `bytes=${range}` } });
      expect([response.status, response.headers.get("content-range")]).toEqual([
        206,
        `bytes ${start}-${end - 1}/${size}`,
      ]);
      expect(sha256(Buffer.from(await response.arrayBuffer()))).toBe(sha256(bytes.subarray(start, end)));
    }
    expect((await files.http("big", { headers: { range: `bytes=${size}-` } })).status).toBe(416);
    expect((await files.http("big", { method: "HEAD" })).headers.get("content-length")).toBe(String(size));
  });

  test("conditional requests follow the ETag", async () => {
    const files = await newFiles(server);
    const etag = `"${(await files.put("a", "one")).contentHash}"`;
    expect((await files.http("a", { headers: { "if-none-match": `W/${etag}` } })).status).toBe(304);
    expect((await files.http("a", { headers: { "if-match": '"other"' } })).status).toBe(412);
    expect((await files.http("a", { headers: { range: "bytes=1-", "if-range": '"old"' } })).status).toBe(200);
    await expect(files.put("a", "two", { "if-none-match": "*" })).rejects.toMatchObject({ code: "CONDITION_FAILED" });
    await expect(files.put("b", "two", { "if-match": "*" })).rejects.toMatchObject({ code: "CONDITION_FAILED" });

    const racers = await Promise.allSettled([1, 2, 3, 4].map((n) => files.put("a", `by ${n}`, { "if-match": etag })));
    const winners = racers.filter(({ status }) => status === "fulfilled");
    expect(winners.map(({ value }) => value.contentHash)).toEqual([await files.digest("a")]);
    expect((await files.http("a", { method: "DELETE", headers: { "if-match": etag } })).status).toBe(412);
    expect((await files.http("a", { method: "DELETE" })).status).toBe(204);
    expect((await files.http("a")).status).toBe(404);
  });

  test("a page or an SVG is served as a sandboxed download, and a picture inline", async () => {
    const files = await newFiles(server);
    const types = ["text/html", "image/svg+xml", "application/xhtml+xml", "text/xml", "image/png; a=b, text/html"];
    for (const type of [...types, "image/png"]) {
      await files.put('x";.bin', "<p>", { "content-type": type });
      const { headers } = await files.http('x";.bin');
      expect(headers.get("content-security-policy")).toMatch(/^sandbox; default-src 'none'/);
      expect(headers.get("x-content-type-options")).toBe("nosniff");
      const disposition = type === "image/png" ? "inline" : "attachment";
      expect(headers.get("content-disposition")).toBe(`${disposition}; filename*=UTF-8''x%22%3B.bin`);
    }
  });

  test("a path cannot leave its container", async () => {
    const [files, other] = [await newFiles(server), await newFiles(server)];
    for (const path of [
      `../${other.id}/x`,
      `%2e%2e/${other.id}/x`,
      `..%2F${other.id}%2Fx`,
      "a/./b",
      "a%00",
      "%ff",
      "",
    ]) {
      expect(await rawPut(server, `/files/${files.id}/${path}`), path).toBe(400);
    }
    expect([await files.names(), await other.names()]).toEqual([[], []]);
  });

  test("a signed link gives one content, without a credential, until it expires", async () => {
    const files = await newFiles(server);
    await files.put("pics/é.png", "first");
    await files.put("pics/other.png", "first");
    const { link } = await files.node("pics/é.png", "link(ttlSeconds: 60) { path expiresAt }");
    const status = async (path, init?) => (await fetch(server.url + path, init)).status;
    expect(await (await fetch(server.url + link.path)).text()).toBe("first");
    expect(await status(link.path.replace("%C3%A9", "other"))).toBe(403);
    expect(await status(link.path.replace("expires=", "expires=9"))).toBe(403);
    expect(await status(link.path, { method: "PUT", body: "x" })).toBe(401);
    const clock = vi.spyOn(Date, "now").mockReturnValue(link.expiresAt);
    expect(await status(link.path).finally(() => clock.mockRestore())).toBe(403);
    await files.put("pics/é.png", "second");
    expect(await status(link.path)).toBe(404);
    await expect(files.node("pics/é.png", "link(ttlSeconds: 999999) { path }")).rejects.toThrow("maxLinkSeconds");
  });

  test("files are shared as their container is", async () => {
    const files = await newFiles(server);
    await files.put("a", "secret");
    const guest = files.as(await tokenFor(server, "guest"));
    expect((await fetch(`${server.url}/files/${files.id}/a`)).status).toBe(401);
    expect((await guest.http("a")).status).toBe(404);
    await files.share("guest", "VIEWER");
    expect(await guest.text("a")).toBe("secret");
    await expect(guest.put("a", "mine")).rejects.toMatchObject({ code: "FORBIDDEN" });
    await expect(guest.remove("a")).rejects.toMatchObject({ code: "FORBIDDEN" });
    expect((await guest.blocks("missing", "[]")).status).toBe(403);
  });

  test("misuse gets an answer that names the cause", async () => {
    const files = await newFiles(server);
    await files.put("dir/file", "x");
    await expect(files.put("dir", "x")).rejects.toThrow("is a folder");
    await expect(files.put("dir/file/under", "x")).rejects.toThrow("is a file");
    await expect(files.put("a", "x", { "content-type": "multipart/form-data; boundary=x" })).rejects.toThrow("a form");
    await expect(files.put("a", "x", { "content-range": "bytes 0-0/9" })).rejects.toThrow("whole file");
    await expect(files.put("a", "x", { "content-encoding": "gzip" })).rejects.toThrow("Content-Encoding");
    const records = filesAt(server.url, server.adminKey, await server.newContainer());
    await expect(records.put("a", "x")).rejects.toThrow("kind RECORDS");
    expect((await files.http("dir/file", { method: "POST" })).status).toBe(405);
  });

  test("an upload that is cut off leaves the old content", async () => {
    const files = await newFiles(server);
    await files.put("a", "old");
    const before = packsIn(server.settings.data).length;
    const headers = { authorization: `Bearer ${server.adminKey}`, "content-length": 9 * MiB };
    const request = httpRequest(`${server.url}/files/${files.id}/a`, { method: "PUT", headers }).on("error", () => {});
    request.write(noise(5 * MiB, "cut"));
    await expect.poll(() => packsIn(server.settings.data).length).toBeGreaterThan(before);
    request.destroy();
    await server.services.files.close();
    expect(await files.text("a")).toBe("old");
  });
});

describe("on a server of its own", () => {
  test("a file past the limit is refused, with or without a declared length", async ({ onTestFinished }) => {
    const server = await startServer({ maxFileBytes: MiB });
    onTestFinished(server.close);
    const files = await newFiles(server);
    await expect(files.put("a", noise(MiB + 1))).rejects.toMatchObject({ limit: "maxFileBytes" });
    const body = new Blob([noise(6 * MiB)]).stream();
    expect((await files.http("a", { method: "PUT", body, duplex: "half" })).status).toBe(413);
    expect(await files.put("a", noise(MiB))).toMatchObject({ size: MiB, _version: 1 });
  });

  test("uploads count against the storage quota", async ({ onTestFinished }) => {
    const server = await startServer({ maxAppBytes: MiB });
    onTestFinished(server.close);
    const files = await newFiles(server);
    await files.put("a", noise(700_000, 1));
    await files.put("copy", noise(700_000, 1));
    await expect(files.put("b", noise(700_000, 2))).rejects.toMatchObject({ limit: "maxAppBytes" });
  });

  test("a damaged block is never served", async ({ onTestFinished }) => {
    const server = await startServer({ logLevel: "silent" });
    onTestFinished(server.close);
    const files = await newFiles(server);
    await files.put("a", "precious");
    const [pack] = packsIn(server.settings.data);
    writeFileSync(pack, readFileSync(pack, "latin1").replace("precious", "specious"));
    expect((await files.http("a")).status).toBe(500);
  });
});

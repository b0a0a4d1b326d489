import { afterAll, beforeAll, expect, test } from "vitest";
import { startServer, type TestServer } from "../support/server.ts";
import { buildConsole } from "./build.ts";

let server: TestServer;
beforeAll(async () => {
  buildConsole();
  server = await startServer();
}, 180_000);
afterAll(() => server.close());

test("the page allows no inline code, no other host and no markup from strings", async () => {
  const response = await fetch(server.url);
  const policy = response.headers.get("content-security-policy");
  expect(policy).toContain("default-src 'none'");
  expect(policy).toContain("require-trusted-types-for 'script'");
  expect(policy).not.toMatch(/unsafe|\*|https?:|data:/);
  expect(response.headers.get("cache-control")).toBe("no-cache");
});

test("each asset that the page names is served compressed, to be cached for good", async () => {
  const names = [...(await (await fetch(server.url)).text()).matchAll(/(?:src|href)="\.\/(.+?)"/g)].map(
    ([, name]) => name,
  );
  expect(names.length).toBeGreaterThanOrEqual(3);
  for (const name of names) {
    const response = await fetch(`${server.url}/${name}`);
    expect(await response.text()).not.toBe("");
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "content-encoding": "gzip",
      "cache-control": expect.stringContaining("immutable"),
    });
  }
});

test.each([
  "/console/missing.js",
  "/console/..%2f..%2fserver%2findex.js",
  "/console/",
  `/console/${"a".repeat(300)}.js`,
])("%s is not found", async (path) => {
  expect((await fetch(server.url + path)).status).toBe(404);
});

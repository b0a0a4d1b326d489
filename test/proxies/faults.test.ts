import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { MiB } from "../files/support.ts";
import { startBadNetwork } from "../support/bad-network.ts";
import { describeWithNginx, startNginx } from "../support/nginx.ts";
import { startServer } from "../support/server.ts";
import { CALLERS, itemsOf, send } from "./callers.ts";

const server = {};
beforeAll(async () => void Object.assign(server, await startServer()));
afterAll(() => server.close());

const namesOf = (items) => Object.keys(items).sort();
const FILE_CALLERS = ["the client's files", "folder sync"];

describeWithNginx("behind nginx's default limit of 1 MiB", () => {
  const nginx = {};
  beforeAll(async () => void Object.assign(nginx, await startNginx(server, { bodyLimit: "default" })));

  test.each(CALLERS)("%s sends a backlog that is larger", async (caller) => {
    const sizes = Object.fromEntries(Array.from({ length: 12 }, (_, n) => [`item${n}`, 200_000]));
    const items = itemsOf({ ...sizes, large: FILE_CALLERS.includes(caller) ? 3 * MiB : 900_000 });
    const { arrived, said } = await send(caller, server, nginx.url, items);
    await expect.poll(arrived).toEqual(namesOf(items));
    expect(said().trim()).toBe("");
  });

  test.each(FILE_CALLERS)("%s sends a block of the largest size", async (caller) => {
    const before = nginx.refusals();
    const { arrived } = await send(caller, server, nginx.url, { plain: "0".repeat(2 * MiB + 5) });
    await expect.poll(arrived).toEqual(["plain"]);
    expect(nginx.refusals()).toBeGreaterThan(before);
  });
});

describeWithNginx("behind a limit that one item can never pass", () => {
  const nginx = {};
  beforeAll(async () => void Object.assign(nginx, await startNginx(server, { bodyLimit: "150k" })));

  test.each(CALLERS)("%s names the proxy, and sends the rest", async (caller) => {
    const items = itemsOf({ a: 90_000, b: 90_000, huge: 600_000, y: 90_000, z: 10 });
    const { arrived, said } = await send(caller, server, nginx.url, items);
    await expect.poll(arrived).toEqual(["a", "b", "y", "z"]);
    await expect.poll(said).toMatch(/A proxy in front of .* too large .*client_max_body_size/);
  });
});

describe.each([
  { status: 200 },
  { status: 200, type: "application/json" },
  { status: 302 },
  { status: 403 },
  { status: 404 },
])("behind a page with status $status $type", (page) => {
  test.each(CALLERS)("%s says so, waits, and loses nothing", async (caller) => {
    const network = await startBadNetwork(server);
    network.page = page;
    // Files meet it in the middle of their work, where taking the page for a success would lose their bytes.
    if (FILE_CALLERS.includes(caller)) network.isIntercepted = (path) => /upload|login/.test(path);
    const { arrived, said } = await send(caller, server, network.url, itemsOf({ a: 100, b: 100 }));
    await expect.poll(said).toMatch(/not Tidemark's \(HTTP \d+, .*Hotel Wi-Fi/);
    expect(await arrived()).toEqual([]);
    network.page = undefined;
    await expect.poll(arrived).toEqual(["a", "b"]);
  });
});

describe("on an uplink that takes longer than the timeout to carry a request", () => {
  test.each(CALLERS)("%s waits for it", async (caller) => {
    const network = await startBadNetwork(server);
    // This time is the fault itself, not a wait for something to happen.
    network.carry = () => sleep(1200);
    const { arrived } = await send(caller, server, network.url, itemsOf({ scan: 180_000, small: 10 }), 600);
    await expect.poll(arrived).toEqual(["scan", "small"]);
    expect(network.large.abandoned).toBe(0);
    await expect.poll(() => network.large.answered).toBeGreaterThan(0);
  });
});

// The server's memory for each idle subscribed socket, beside a bare `ws` server's. Linux only.
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import { dataOf, subscribe } from "./lib/graphql.mjs";
import { httpClient } from "./lib/http-client.mjs";
import { residentBytes } from "./lib/resident-memory.mjs";
import { startServerProcess } from "./lib/server-process.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const SOCKETS = process.argv.includes("--quick") ? 2000 : 10_000;
const SOCKETS_PER_CONTAINER = 10;
const AT_ONCE = 100;
const TARGET_BYTES = 50_000;

const CHANGES = `subscription ($container: ID!, $device: ID) {
  changes(container: $container, deviceId: $device) { items { collection id data _version _deleted } cursor hasMore revision }
}`;

/** Growth of resident memory, garbage included, from 100 sockets to 100 more than `SOCKETS`. */
async function bytesPerSocket(pid, open) {
  const sockets = [];
  const openSome = async () => {
    const first = sockets.length;
    sockets.push(...(await Promise.all(Array.from({ length: AT_ONCE }, (_, at) => open(first + at)))));
  };
  await openSome();
  await sleep(1000);
  const before = residentBytes(pid);
  while (sockets.length < SOCKETS + AT_ONCE) await openSome();
  await sleep(3000);
  return { sockets, bytes: (residentBytes(pid) - before) / SOCKETS };
}

async function measureTidemark(dir) {
  const server = await startTidemark({ dir });
  const http = httpClient(server.url, { authorization: `Bearer ${server.adminKey}` });
  const ask = async (query, variables) => dataOf(await http.post("/graphql", { query, variables }));
  try {
    // Each user has a token and a container, which their devices share.
    const users = [];
    while (users.length < (SOCKETS + AT_ONCE) / SOCKETS_PER_CONTAINER) {
      const container = (await ask("mutation { createContainer(input: {}) { id } }")).createContainer.id;
      const input = { subject: `user${users.length}`, containers: [{ container, role: "EDITOR" }] };
      const { token } = (
        await ask("mutation ($input: TokenInput!) { createToken(input: $input) { token } }", { input })
      ).createToken;
      users.push({ container, token });
    }
    let delivered = 0;
    const { sockets, bytes } = await bytesPerSocket(server.pid, async (at) => {
      const { container, token } = users[Math.floor(at / SOCKETS_PER_CONTAINER)];
      const operation = { query: CHANGES, variables: { container, device: `device${at}` } };
      const socket = await subscribe(
        `${server.url.replace("http", "ws")}/graphql`,
        { authorization: `Bearer ${token}` },
        operation,
        ({ changes }) => {
          delivered += changes.items.length;
        },
      );
      await once(socket, "message");
      return socket;
    });
    for (const { container } of users) {
      await ask(
        'mutation ($container: ID!) { createRecord(container: $container, collection: "t", data: {}) { record { id } } }',
        { container },
      );
    }
    for (const deadline = Date.now() + 60_000; delivered < sockets.length && Date.now() < deadline; ) await sleep(50);
    if (delivered !== sockets.length) throw new Error(`${delivered} of ${sockets.length} sockets got their write.`);
    for (const socket of sockets) socket.terminate();
    return bytes;
  } finally {
    http.close();
    await server.stop();
  }
}

async function measureBare(dir) {
  const server = await startServerProcess(new URL("./peers/floor/server.mjs", import.meta.url), dir);
  try {
    const { sockets, bytes } = await bytesPerSocket(server.pid, async () => {
      const socket = new WebSocket(server.wsUrl);
      await once(socket, "open");
      return socket;
    });
    for (const socket of sockets) socket.terminate();
    return bytes;
  } finally {
    await server.stop();
  }
}

const dir = mkdtempSync(join(tmpdir(), "tidemark-sockets-"));
try {
  const bare = await measureBare(dir);
  const ours = await measureTidemark(join(dir, "data"));
  const kB = (bytes) => `${(bytes / 1000).toFixed(1)} kB`;
  console.log(
    `${SOCKETS} idle sockets: ${kB(ours)} each, ${(ours / bare).toFixed(1)} times a bare ws socket's ${kB(bare)}.`,
  );
  console.log(`Target, under ${kB(TARGET_BYTES)} at 10,000 sockets: ${ours < TARGET_BYTES ? "met" : "MISSED"}.`);
} finally {
  rmSync(dir, { recursive: true, force: true });
}

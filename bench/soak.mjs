// Ten minutes of writes, reads and coming and going, over data of a fixed size. Memory should stay flat. Linux only.
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { dataOf, subscribe } from "./lib/graphql.mjs";
import { httpClient } from "./lib/http-client.mjs";
import { residentBytes } from "./lib/resident-memory.mjs";
import { median } from "./lib/stats.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const SECONDS = process.argv.includes("--quick") ? 30 : 600;
const WRITERS = 8;
const RECORDS = 500;
const STEADY_SUBSCRIBERS = 40;
const FLAT = 1.1;

const CHANGES = "subscription ($container: ID!) { changes(container: $container) { items { id data } revision } }";
const PUSH =
  "mutation ($container: ID!, $device: ID!, $commits: [DeviceCommit!]!) { push(container: $container, deviceId: $device, commits: $commits) { error { code } } }";
const AWAIT =
  "query ($container: ID!) { awaitChanges(positions: [{ container: $container, revision: 0 }], timeoutSeconds: 300) { revision } }";

const dir = mkdtempSync(join(tmpdir(), "tidemark-soak-"));
const server = await startTidemark({ dir });
const admin = { authorization: `Bearer ${server.adminKey}` };
const socketUrl = `${server.url.replace("http", "ws")}/graphql`;
const clients = [];
const done = { pushes: 0, queries: 0, visits: 0 };
let running = true;

function newAsker() {
  const http = httpClient(server.url, admin);
  clients.push(http);
  return async (query, variables) => dataOf(await http.post("/graphql", { query, variables }));
}

const newContainer = async (ask) => (await ask("mutation { createContainer(input: {}) { id } }")).createContainer.id;

async function repeat(name, pauseMs, step) {
  const ask = newAsker();
  for (let turn = 1; running; turn++) {
    await step(ask, turn);
    done[name]++;
    await sleep(pauseMs);
  }
}

/** A new user and container, with a socket, an event stream and a long poll that are all cut without a goodbye. */
async function visit(ask, turn) {
  const container = await newContainer(ask);
  const input = { subject: `visitor${turn}`, ttlSeconds: 60, containers: [{ container, role: "VIEWER" }] };
  const { token } = (await ask("mutation ($input: TokenInput!) { createToken(input: $input) { token } }", { input }))
    .createToken;
  const authorization = `Bearer ${token}`;
  const start = (accept, query) =>
    request(`${server.url}/graphql`, {
      method: "POST",
      headers: { authorization, accept, "content-type": "application/json" },
    })
      .on("error", () => {})
      .end(JSON.stringify({ query, variables: { container } }));
  const poll = start("application/json", AWAIT);
  const stream = start("text/event-stream", CHANGES);
  await once(stream, "response");
  const socket = await subscribe(socketUrl, { authorization }, { query: CHANGES, variables: { container } }, () => {});
  await once(socket, "message");
  socket.terminate();
  for (const outgoing of [poll, stream]) outgoing.destroy();
  await ask("mutation ($container: ID!) { deleteContainer(container: $container) }", { container });
}

try {
  const ask = newAsker();
  const containers = [];
  while (containers.length < WRITERS) containers.push(await newContainer(ask));
  const revisions = [];
  const steady = await Promise.all(
    Array.from({ length: STEADY_SUBSCRIBERS }, (_, at) =>
      subscribe(
        socketUrl,
        admin,
        { query: CHANGES, variables: { container: containers[at % WRITERS] } },
        ({ changes }) => {
          revisions[at] = changes.revision;
        },
      ),
    ),
  );
  const load = Promise.all([
    ...containers.map((container) =>
      repeat("pushes", 10, async (askAs, sequence) => {
        const changes = [
          { op: "UPSERT", collection: "t", id: sequence % RECORDS, set: { sequence, text: "x".repeat(300) } },
        ];
        const { push } = await askAs(PUSH, { container, device: "writer", commits: [{ sequence, changes }] });
        if (push[0].error) throw new Error(`A push was rejected: ${push[0].error.code}`);
      }),
    ),
    // Each document is new and is sent twice, so the cache keeps compiling and evicting.
    repeat("queries", 20, (askAs, turn) =>
      askAs(`query Q${turn >> 1} { records(container: "${containers[0]}", collection: "t") { items { id data } } }`),
    ),
    repeat("visits", 20, visit),
  ]);
  const samples = [];
  const sampling = setInterval(() => samples.push(residentBytes(server.pid) / 2 ** 20), 1000);
  await Promise.race([load, sleep(SECONDS * 1000, undefined, { ref: false })]).finally(() => {
    running = false;
    clearInterval(sampling);
  });
  await load;

  const caughtUp = () =>
    revisions.reduce((sum, revision) => sum + revision, 0) === (done.pushes * STEADY_SUBSCRIBERS) / WRITERS;
  for (const deadline = Date.now() + 30_000; !caughtUp() && Date.now() < deadline; ) await sleep(50);
  if (!caughtUp()) throw new Error("The subscribers did not get every write.");
  for (const socket of steady) socket.terminate();

  const tenth = (at) => median(samples.slice((samples.length * at) / 10, (samples.length * (at + 1)) / 10));
  const tenths = Array.from({ length: 10 }, (_, at) => tenth(at));
  const growth = median(tenths.slice(7)) / median(tenths.slice(2, 5));
  console.log(`${SECONDS} s: ${done.pushes} pushes, ${done.queries} queries, ${done.visits} visits.`);
  console.log(`Resident MiB in each tenth: ${tenths.map(Math.round).join(" ")}`);
  console.log(
    `The last three tenths over the third to fifth: ${growth.toFixed(2)}. Target, at most ${FLAT} over 600 s: ${growth <= FLAT ? "met" : "MISSED"}.`,
  );
} finally {
  for (const http of clients) http.close();
  await server.stop();
  rmSync(dir, { recursive: true, force: true });
}

// Each fault strikes while the devices write, proves that it struck, and gives its figures.
import { execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { canSlowDisk } from "./slow-disk.mjs";
import { ask, Follower, openContainer, post, until } from "./wire.mjs";

const MiB = 1024 * 1024;
const total = (devices, name) => devices.reduce((sum, device) => sum + device[name], 0);
const UPSERT =
  "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }";

function expect(condition, problem) {
  if (!condition) throw new Error(problem);
}

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function medianMs(samples, work) {
  const times = [];
  while (times.length < samples) times.push(await timed(work));
  return times.sort((a, b) => a - b)[Math.floor(samples / 2)];
}

const readiness = async (server) => (await fetch(`${server.url}/ready`)).json();

async function writeOne(server, container) {
  const changes = [{ op: "UPSERT", collection: "news", id: "one", increment: { n: 1 } }];
  return (await ask(server, UPSERT, { container, changes })).commit.revision;
}

async function killServer({ pickServer }) {
  const server = pickServer();
  await server.kill();
  await server.start();
}

async function loseAnswers({ devices }) {
  for (const device of devices) device.hangUps = 2;
  await until("every device has hung up", () => total(devices, "hangUps") === 0);
}

/** A server is killed while the messages wait. */
async function stopReceiver({ receiver, pickServer }) {
  const refusedBefore = receiver.refused;
  receiver.isDown = true;
  await until("the receiver has refused some messages", () => receiver.refused > refusedBefore + 2);
  await killServer({ pickServer });
  receiver.isDown = false;
}

async function restartPostgres({ postgres, random }) {
  await postgres.stop();
  await sleep(random() * 1000);
  await postgres.start();
}

/** When one of its backends is killed, PostgreSQL drops every session and replays its log. */
async function crashPostgres({ postgres }) {
  const client = new pg.Client(postgres.url).on("error", () => {});
  await client.connect();
  process.kill(client.processID, "SIGKILL");
  await client.end();
  await sleep(500);
}

async function cutAtCommit({ relay, devices }) {
  const before = total(devices, "unknownOutcomes");
  relay.planned.push("after", "before", "after", "before", "after", "after");
  await until(
    "the commits were cut",
    () => relay.planned.length === 0 && total(devices, "unknownOutcomes") >= before + 6,
  );
}

/** A push's connection goes silent while its transaction holds the lock of a container that devices are writing. */
async function stickConnection({ relay, servers }) {
  const bystander = await openContainer(servers[0], "bystander");
  const trap = relay.stickAt('INSERT INTO "outcome"');
  await until("a connection is stuck", () => trap.struck);
  const start = performance.now();
  let slowest = 0;
  for (let write = 0; write < 10; write++) {
    slowest = Math.max(slowest, await timed(() => writeOne(servers[write % 2], bystander)));
  }
  expect(!trap.givenUp, "Another container's writes waited until the stuck connection was given up.");
  await until("/ready tells of it", async () =>
    (await Promise.all(servers.map(readiness))).some(({ status }) => status === "degraded"),
  );
  await until("the server has given it up", () => trap.givenUp);
  return { "another container's slowest write, ms": slowest, "given up after, ms": performance.now() - start };
}

/** Flushes take 5 ms, and then stop altogether. Whatever is answered then cannot have waited for one. */
async function slowDisk({ disk, servers: [server], size }) {
  const container = await openContainer(server, "slow-disk");
  const read = () =>
    ask(server, "query ($container: ID!) { baseSync(container: $container) { revision } }", { container });
  const readWhenFast = await medianMs(size.samples, read);
  let follower;
  try {
    disk.become("slow");
    const writeWhenSlow = await medianMs(size.samples, () => writeOne(server, container));
    expect(writeWhenSlow >= 5, `A write took ${writeWhenSlow} ms, so it did not wait for its flush.`);
    const readWhenSlow = await medianMs(size.samples, read);
    const revision = await writeOne(server, container);

    disk.become("stopped");
    const held = writeOne(server, container);
    await until("/ready tells of it", async () => /stalled/.test(JSON.stringify((await readiness(server)).errors)));
    expect((await read()).baseSync.revision === revision, "A read saw a write that was not on disk.");
    follower = new Follower(container, () => server);
    await until("a subscriber has its page", () => follower.revision === revision);
    disk.become("fast");
    await held;
    await until("it has the held write too", () => follower.revision === revision + 1);
    return {
      "read before, µs": readWhenFast * 1000,
      "read, µs": readWhenSlow * 1000,
      "write, µs": writeWhenSlow * 1000,
    };
  } finally {
    disk.become("fast");
    follower?.stop();
  }
}

/** The server may no longer write past the first byte of any file. It needs no privilege, as a small disk would. */
async function fillDisk({ servers: [server], devices }) {
  const limitFiles = (size) => execFileSync("prlimit", ["--pid", `${server.pid}`, `--fsize=${size}:`]);
  limitFiles(1);
  const before = total(devices, "retries");
  await until("writes are refused", () => total(devices, "retries") >= before + 3 * devices.length);
  const read = await post(server, {
    query: "query ($c: ID!) { baseSync(container: $c, limit: 1) { cursor } }",
    variables: { c: devices[0].container },
  });
  const whileFull = await readiness(server);
  limitFiles("unlimited");
  expect(whileFull.errors, `/ready said ${JSON.stringify(whileFull)} while the disk was full.`);
  expect(read.data, `A read failed while the disk was full: ${JSON.stringify(read)}`);
}

/** One bit flips in a file's stored bytes, twice. An upload to its own container heals it, then one to another. */
async function rotBlock({ pickServer, directory }) {
  const bytes = randomBytes(20_000);
  const newFile = async () => {
    const { createContainer } = await ask(pickServer(), "mutation { createContainer(input: { kind: FILES }) { id } }");
    return `/files/${createContainer.id}/photo`;
  };
  const send = async (path, init) => {
    const { url, key } = pickServer();
    const response = await fetch(url + path, { ...init, headers: { authorization: `Bearer ${key}` } });
    return { ok: response.ok, body: Buffer.from(await response.arrayBuffer()) };
  };
  const put = (path) => until("the upload is taken", async () => (await send(path, { method: "PUT", body: bytes })).ok);
  const [first, second] = [await newFile(), await newFile()];
  await put(first);
  for (const healer of [first, second]) {
    for (const name of readdirSync(join(directory, "blocks"), { recursive: true })) {
      const pack = name.endsWith(".pack") ? readFileSync(join(directory, "blocks", name)) : undefined;
      const at = pack?.indexOf(bytes) ?? -1;
      if (at < 0) continue;
      pack[at + 1000] ^= 1;
      writeFileSync(join(directory, "blocks", name), pack);
    }
    expect(!(await send(first)).ok, "A rotten block was served.");
    await put(healer);
    for (const path of [first, healer])
      expect(bytes.equals((await send(path)).body), "An upload did not heal the block.");
  }
}

async function deafSubscriber({ pickServer, size }) {
  const server = pickServer();
  const container = await openContainer(server, "deaf");
  let receivedBytes = 0;
  const follower = new Follower(
    container,
    () => server,
    ({ items }) => {
      for (const { data } of items) receivedBytes += data.text.length;
    },
  );
  try {
    await until("it is subscribed", () => follower.revision >= 0);
    follower.socket.pause();
    let revision;
    for (let write = 0; write < 2 * size.unreadMiB; write++) {
      const changes = [
        { op: "UPSERT", collection: "large", id: "one", set: { text: `${Math.random()}`.padEnd(MiB / 2) } },
      ];
      revision = (await ask(server, UPSERT, { container, changes })).commit.revision;
    }
    follower.socket.resume();
    await until("it has caught up", () => follower.revision === revision);
    // What it now reads is all that the server and the kernel held for it.
    expect(receivedBytes < 24 * MiB, `${receivedBytes} bytes were held for a subscriber that did not read.`);
    return { "written MiB": size.unreadMiB, "held MiB": receivedBytes / MiB };
  } finally {
    follower.stop();
  }
}

async function reconnectStorm({ pickServer, size }) {
  const server = pickServer();
  const containers = await Promise.all(Array.from({ length: 20 }, (_, at) => openContainer(server, `storm-${at}`)));
  const crowd = Array.from(
    { length: size.crowd },
    (_, at) => new Follower(containers[at % containers.length], () => server),
  );
  try {
    await until("the crowd is subscribed", () => crowd.every((follower) => follower.revision >= 0));
    await server.kill();
    await server.start();
    const start = performance.now();
    const revisions = new Map();
    for (const container of containers) revisions.set(container, await writeOne(server, container));
    await until("the crowd is back", () =>
      crowd.every(({ container, revision }) => revision === revisions.get(container)),
    );
    const [surprise] = crowd.flatMap((follower) => follower.surprises);
    expect(!surprise, surprise);
    return { clients: size.crowd, "all caught up, ms": performance.now() - start };
  } finally {
    for (const follower of crowd) follower.stop();
  }
}

async function overload({ pickServer, size }) {
  const server = pickServer();
  const container = await openContainer(server, "overload");
  const counter = { op: "UPSERT", collection: "large", id: "count", increment: { n: 1 } };
  const count = async () => (await ask(server, UPSERT, { container, changes: [counter] })).commit.revision;
  const large = Array.from({ length: size.requestMiB * 2 }, (_, id) => ({
    op: "UPSERT",
    collection: "large",
    id,
    set: { text: "x".repeat(MiB / 2) },
  }));
  const body = Buffer.from(JSON.stringify({ query: UPSERT, variables: { container, changes: [counter, ...large] } }));
  const before = await count();
  // No body ends before the first refusal, so the server is overloaded however fast it is.
  let release;
  const endAfter = new Promise((resolve) => {
    release = resolve;
  });
  const answers = await Promise.all(
    Array.from({ length: size.requests }, () => post(server, body, { endAfter }).finally(release)),
  );
  const accepted = answers.filter(({ data }) => data).length;
  const shed = answers.filter(
    ({ errors }) =>
      ["UNAVAILABLE", "RATE_LIMITED"].includes(errors?.[0].extensions.code) && errors[0].extensions.retryAfterMs > 0,
  ).length;
  expect(
    accepted + shed === answers.length,
    `${answers.length - accepted - shed} requests were neither served nor shed with a retry time.`,
  );
  expect(accepted > 0 && shed > 0, `${accepted} requests were served and ${shed} shed; expected some of each.`);
  expect(
    (await count()) === before + accepted + 1,
    "A request that was shed was applied, or one that was served was not.",
  );
  return { "offered MiB": size.requests * size.requestMiB, served: accepted, shed };
}

const hasPrlimit = !spawnSync("prlimit", ["--version"]).error;

export const FAULTS = [
  { name: "webhook receiver down", strike: stopReceiver },
  { name: "server killed", strike: killServer },
  { name: "answers lost", strike: loseAnswers },
  { name: "PostgreSQL restarted", strike: restartPostgres, only: "postgresql" },
  { name: "PostgreSQL crashed", strike: crashPostgres, only: "postgresql" },
  { name: "cut at commit", strike: cutAtCommit, only: "postgresql" },
  { name: "connection stuck", strike: stickConnection, only: "postgresql" },
  { name: "disk slow", strike: slowDisk, only: "sqlite", skip: !canSlowDisk && "it needs Linux and a C compiler" },
  { name: "disk full", strike: fillDisk, only: "sqlite", skip: !hasPrlimit && "prlimit is not on PATH" },
  { name: "block rots", strike: rotBlock },
  { name: "subscriber never reads", strike: deafSubscriber },
  { name: "reconnect storm", strike: reconnectStorm },
  { name: "overload", strike: overload },
];

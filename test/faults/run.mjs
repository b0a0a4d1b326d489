// npm run faults -- [--seed N] [--rounds N] [--database sqlite|postgresql] [--quick] [--history FILE]
// The seed fixes the order of the faults and the devices' choices; the processes' timing is their own.
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { deploy } from "./deployment.mjs";
import { Device } from "./device.mjs";
import { FAULTS } from "./faults.mjs";
import { checkHistory } from "./history.mjs";
import { checkHeard, WebhookReceiver } from "./webhook-receiver.mjs";
import { ask, openContainer, seededRandom, until } from "./wire.mjs";

const text = { type: "string" };
const { values } = parseArgs({
  options: { seed: text, rounds: text, database: text, history: text, quick: { type: "boolean" } },
});
const seed = Number(values.seed ?? Math.floor(Math.random() * 1e9));
const rounds = Number(values.rounds ?? (values.quick ? 1 : 3));
const databases = values.database ? [values.database] : ["sqlite", "postgresql"];
if (!Number.isInteger(seed) || !(rounds >= 1) || !databases.every((name) => /^(sqlite|postgresql)$/.test(name))) {
  console.error("--seed and --rounds take whole numbers, and --database takes sqlite or postgresql.");
  process.exit(2);
}

const size = values.quick
  ? {
      devices: 4,
      crowd: 200,
      unreadMiB: 32,
      requests: 32,
      requestMiB: 1,
      args: ["--max-buffered-request-bytes", "4MiB", "--database-timeout-seconds", "6"],
      samples: 30,
    }
  : { devices: 12, crowd: 2000, unreadMiB: 256, requests: 128, requestMiB: 8, samples: 500, args: [] };
const WEBHOOK_ARGS = ["--webhook-timeout-seconds", "3", "--webhook-retry-ms", "20"];
const MEMORY_CAP_MIB = 1024;

async function readStored(server, container) {
  const query =
    "query ($container: ID!, $cursor: String) { baseSync(container: $container, cursor: $cursor) { items { collection id data } cursor hasMore revision } }";
  const records = {};
  for (let page = { hasMore: true }; ; ) {
    page = (await ask(server, query, { container, cursor: page.cursor })).baseSync;
    for (const { collection, id, data } of page.items) records[`${collection}/${id}`] = data.n;
    if (!page.hasMore) return { records, revision: page.revision };
  }
}

/** Resolves to the time until every device has had one more push acknowledged. */
async function recovery(devices) {
  const start = performance.now();
  const before = devices.map((device) => device.acknowledged);
  await until("every device writes again", () => devices.every((device, at) => device.acknowledged > before[at]));
  return performance.now() - start;
}

async function strikeAll(database, world) {
  const faults = FAULTS.filter(({ only }) => !only || only === database);
  for (let round = 0; round < rounds; round++) {
    const shuffled = faults.map((fault) => ({ ...fault, order: world.random() })).sort((a, b) => a.order - b.order);
    for (const { name, strike, skip } of shuffled) {
      await sleep(world.random() * 300);
      const figures = skip ? {} : { ...(await strike(world)), "all writing again, ms": await recovery(world.devices) };
      const shown = Object.entries(figures).map(([label, value]) => `${label} ${Math.round(value)}`);
      console.log(`  ${name.padEnd(24)}${skip ? `skipped: ${skip}` : shown.join("; ")}`);
    }
  }
}

async function settle({ servers, devices, history, receiver }, containers) {
  let stopped = 0;
  for (const device of devices) device.stopWriting().then(() => stopped++);
  await until("every push is acknowledged", () => stopped === devices.length);
  const stored = {};
  const revisions = {};
  for (const container of containers) {
    const { records, revision } = await readStored(servers[0], container);
    stored[container] = records;
    revisions[container] = revision;
    await until("every device has caught up", () =>
      devices.every((device) => device.container !== container || device.follower.revision >= revision),
    );
  }
  await until("no webhook message is pending", async () => {
    return (await ask(servers[0], "{ webhooks { pending } }")).webhooks[0].pending === 0;
  });
  const replicas = Object.fromEntries(devices.map(({ name, container, records }) => [name, { container, records }]));
  return { history, stored, replicas, revisions, heard: receiver.heard };
}

async function run(database) {
  const random = seededRandom(seed);
  const deployment = await deploy(database, [...size.args, ...WEBHOOK_ARGS]);
  const { servers } = deployment;
  const world = {
    ...deployment,
    random,
    size,
    devices: [],
    history: [],
    receiver: new WebhookReceiver(seededRandom(seed - 1)),
    pickServer: () => servers[Math.floor(random() * servers.length)],
  };
  const { devices, history, receiver } = world;
  const violations = [];
  const interrupt = () => deployment.close().finally(() => process.exit(130));
  process.once("SIGINT", interrupt).once("SIGTERM", interrupt);
  try {
    await Promise.all(servers.map((server) => server.start()));
    await receiver.start(servers[0]);
    const containers = [await openContainer(servers[0], "one"), await openContainer(servers[0], "two")];
    for (let at = 0; at < size.devices; at++) {
      devices.push(
        new Device({
          name: `device${at}`,
          container: containers[at % 2],
          servers,
          history,
          random: seededRandom(seed + at + 1),
        }),
      );
    }
    await recovery(devices);
    await strikeAll(database, world);
    const seen = await settle(world, containers);
    if (values.history) writeFileSync(`${values.history}.${database}.json`, JSON.stringify(seen));
    violations.push(...checkHistory(seen), ...checkHeard(seen.heard, seen.revisions), ...(await deployment.check()));
    const peak = Math.round(Math.max(...servers.map((server) => server.peakBytes)) / 2 ** 20);
    if (peak > MEMORY_CAP_MIB) violations.push(`a server's memory reached ${peak} MiB; the cap is ${MEMORY_CAP_MIB}`);
    const sum = (name) => devices.reduce((total, device) => total + device[name], 0);
    const pages = history.filter(({ type }) => type === "page").length;
    console.log(
      `  ${sum("acknowledged")} commits acknowledged, ${sum("retries")} pushes retried, ${pages} pages checked, ${Object.values(seen.heard).flat().length} webhook messages heard, peak memory ${peak} MiB`,
    );
  } catch (error) {
    violations.push(error.stack);
  } finally {
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
    for (const device of devices) device.stop();
    await deployment.close();
    receiver.close();
  }
  return [
    ...violations,
    ...receiver.surprises,
    ...deployment.surprises,
    ...devices.flatMap((device) => device.surprises),
  ];
}

let failed = false;
for (const database of databases) {
  console.log(`${database}, seed ${seed}`);
  const violations = await run(database);
  for (const violation of violations.slice(0, 20)) console.log(`  VIOLATION ${violation}`);
  console.log(`  ${violations.length} violations`);
  failed ||= violations.length > 0;
}
process.exitCode = failed ? 1 : 0;

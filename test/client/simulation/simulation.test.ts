// SEEDS=5000 runs more seeds; SEED=17 replays one, and prints its steps.
import { setTimeout as sleep, setImmediate as tick } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { spawnServer } from "../../support/process.ts";
import { SteppedNetwork, timedNetwork } from "./network.ts";
import { seeded } from "./random.ts";
import { World } from "./world.ts";

const range = (length: number, from = 0) => Array.from({ length }, (_, n) => from + n);
const SEEDS = process.env.SEED ? [Number(process.env.SEED)] : range(Number(process.env.SEEDS ?? 200));
/** So many worlds share a server, and its crash. */
const WAVE = 200;
const STEPS = 40;
const TIMEOUT = 600_000;

let server: Awaited<ReturnType<typeof spawnServer>>;
beforeAll(async () => {
  server = await spawnServer();
}, TIMEOUT);

async function crashServer() {
  await server.stop("SIGKILL");
  server = await server.restart();
}

/** A world in which nothing happens but by a step. */
function stepped(seed: number, tamper?) {
  const random = seeded(seed);
  const network = new SteppedNetwork(random, tamper);
  const world = new World(server, random, () => ({ autoStart: false, fetch: network.fetch, timeoutMs: TIMEOUT }));
  const trace: string[] = [];
  const settle = async () => {
    for (let n = 0; n < 4; n++) await tick();
    await world.revive();
  };
  const act = async () => {
    const process = random.pick(world.processes);
    const roll = random.below(100);
    if (roll < 25) return world.edit(process);
    if (roll < 27) return `crash ${world.doom(process) ?? process.device.name}`;
    if (roll < 28) return `rescope ${(await world.rescope(process)) ?? process.device.name}`;
    if (roll > 40 && network.busy) return [await network.step(), await network.step()].join();
    const call = random.pick(["push", "pull"]);
    process.container[call]().catch(() => {});
    return `${call} ${process.device.name}`;
  };
  const drain = async () => {
    for (await settle(); network.busy; await settle()) await network.step();
  };
  return {
    trace,
    begin: () => world.begin(),
    async play() {
      for (let step = 0; step < STEPS; step++) {
        trace.push(await act());
        await settle();
      }
    },
    async finish() {
      network.faulty = false;
      for (const process of world.processes) process.crash = undefined;
      await drain();
      for (const call of ["push", "pull"]) {
        await Promise.all([...world.processes.map(({ container }) => container[call]()), drain()]);
      }
      // The tabs have no channel here, so one that had nothing to write has yet to read the other's entries.
      await Promise.all([...world.processes.map(({ container }) => container.push()), drain()]);
      await world.check().finally(() => world.close());
    },
  };
}

/** Runs a phase of every world, and names the seeds that fail. */
async function inEach<W>(worlds: [number, W][], phase: (world: W) => Promise<unknown>) {
  const results = await Promise.allSettled(worlds.map(([, world]) => phase(world)));
  const failed = results.flatMap((result, at) =>
    result.status === "rejected" ? [[worlds[at][0], result.reason]] : [],
  );
  if (failed.length === 0) return;
  const [[seed, cause]] = failed;
  throw Object.assign(cause, { message: `SEED=${seed} (all: ${failed.map(([each]) => each)}): ${cause.message}` });
}

async function runWave(seeds: number[], { tamper = undefined, crash = crashServer } = {}) {
  const worlds = seeds.map((seed): [number, ReturnType<typeof stepped>] => [seed, stepped(seed, tamper)]);
  await inEach(worlds, (world) => world.begin().then(world.play));
  // Requests and answers are still on their way, and what was acknowledged must be there afterwards.
  await crash();
  await inEach(worlds, (world) => world.play());
  if (process.env.SEED) console.log(worlds[0][1].trace.join("\n"));
  await inEach(worlds, (world) => world.finish());
  return worlds.map(([, world]) => world.trace);
}

test.each(range(Math.ceil(SEEDS.length / WAVE)))(
  "devices converge with exact counters, nothing lost and no commit seen in half: wave %i",
  (wave) => runWave(SEEDS.slice(wave * WAVE, (wave + 1) * WAVE)),
  TIMEOUT,
);

test(
  "a seed replays the same steps, among which is every fault",
  async () => {
    const traces = await runWave([...range(6), ...range(6)], { crash: async () => {} });
    expect(traces.slice(6)).toEqual(traces.slice(0, 6));
    for (const fault of ["drop", "lose answer", "cut answer", "double", "crash"])
      expect(traces.join()).toContain(fault);
  },
  TIMEOUT,
);

test(
  "the simulation fails when the replay guard is defeated",
  async () => {
    // Under another device's name, the server cannot tell that a doubled push is a replay.
    const tamper = (init) => {
      const { query, variables } = JSON.parse(init.body);
      if (!variables.commits) return init;
      const commits = variables.commits.map((commit, at) => ({ ...commit, sequence: at + 1 }));
      return {
        ...init,
        body: JSON.stringify({ query, variables: { ...variables, deviceId: commits[0].nonce, commits } }),
      };
    };
    await expect(runWave(range(20), { tamper, crash: async () => {} })).rejects.toThrow(
      /^SEED=\d+.*(counter|expected)/,
    );
  },
  TIMEOUT,
);

test(
  "devices that sync by themselves converge on each transport, while the server is killed mid-request",
  async () => {
    const seeds = SEEDS.slice(0, Math.min(Math.ceil(SEEDS.length / 30), 30));
    const worlds = seeds.map((seed): [number, any] => {
      const random = seeded(seed);
      const network = timedNetwork(random);
      const { fetch, WebSocket } = network;
      const options = () => ({
        fetch,
        WebSocket,
        transports: [random.pick(["websocket", "sse", "poll"])],
        retry: { minMs: 20, maxMs: 500 },
      });
      return [seed, { random, network, world: new World(server, random, options) }];
    });
    const play = async ({ random, world }) => {
      for (let step = 0; step < STEPS; step++) {
        const process = random.pick(world.processes);
        const roll = random.below(20);
        await (roll === 0 ? world.doom(process) : roll === 1 ? world.rescope(process) : world.edit(process));
        await sleep(random.below(60));
        await world.revive();
      }
    };
    await inEach(worlds, ({ world }) => world.begin());
    await Promise.all([inEach(worlds, play), sleep(600).then(crashServer)]);
    await inEach(worlds, play);
    await inEach(worlds, async ({ network, world }) => {
      network.faulty = false;
      for (const process of world.processes) process.crash = undefined;
      await world.revive();
      await expect.poll(() => world.check(), { interval: 300 }).toBeUndefined();
      await world.close();
    });
  },
  TIMEOUT,
);

// The two ways to run a world: step by step, which a seed replays exactly, and in real time.
import { setTimeout as sleep, setImmediate as tick } from "node:timers/promises";
import { expect } from "vitest";
import { plainWorld } from "./features/index.ts";
import { SteppedNetwork, timedNetwork } from "./network.ts";
import { seeded } from "./random.ts";
import { World } from "./world.ts";

const STEPS = 50;
const NO_TIMEOUT_MS = 3_600_000;

export interface Run {
  readonly seed: number;
  readonly trace: string[];
  begin(): Promise<void>;
  play(): Promise<void>;
  /** Ends the faults, lets the devices sync, and checks them. */
  finish(): Promise<void>;
  close(): Promise<unknown>;
}

function cancelCrashes(world: World) {
  for (const process of world.processes) process.crash = undefined;
}

/** A world in which nothing happens but by a step. */
export function steppedRun(server, seed: number, tampering = {}, pickWorld = plainWorld): Run {
  const random = seeded(seed);
  const network = new SteppedNetwork(random, tampering);
  const world = new World({
    server,
    random,
    ...pickWorld(random),
    isRealTime: false,
    clientOptions: () => ({ autoStart: false, fetch: network.fetch, timeoutMs: NO_TIMEOUT_MS }),
  });
  const trace: string[] = [];

  async function settle() {
    for (let turns = 0; turns < 4; turns++) await tick();
    await world.revive();
  }

  async function step(): Promise<string> {
    const process = random.pick(world.processes);
    const roll = random.below(100);
    if (roll < 40) return world.act(process);
    if (roll > 52 && network.busy) {
      const fates = [];
      for (let messages = 0; messages < 3; messages++) fates.push(await network.step().finally(settle));
      return fates.join();
    }
    const call = random.pick(["push", "pull"]);
    process.container[call]().catch(() => {});
    return `${process.device.name}: ${call}`;
  }

  async function drain() {
    for (await settle(); network.busy; await settle()) await network.step();
  }

  async function syncAll() {
    // The second round brings each device what the others pushed in the first.
    for (let round = 0; round < 2; round++) {
      await Promise.all([...world.processes.map(({ container }) => container.sync()), drain()]);
    }
    // The tabs have no channel here, so one may have yet to read the other's entries. Taking a snapshot reads them.
    for (const { container } of world.processes) await container.saveSnapshot();
  }

  return {
    seed,
    trace,
    begin: () => world.begin(),
    close: () => world.close(),
    async play() {
      for (let steps = 0; steps < STEPS; steps++) {
        trace.push(await step());
        await settle();
      }
    },
    async finish() {
      network.faulty = false;
      cancelCrashes(world);
      await drain();
      await syncAll();
      await world.checkCopies();
      if (await world.release()) {
        await syncAll();
        await world.checkCopies();
      }
      await world.checkOutcome();
    },
  };
}

/** A world whose devices sync by themselves, each on a transport of its own. */
export function realTimeRun(server, seed: number, pickWorld = plainWorld): Run {
  const random = seeded(seed);
  const network = timedNetwork(random);
  const clientOptions = () => ({
    fetch: network.fetch,
    WebSocket: network.WebSocket,
    transports: [random.pick(["websocket", "sse", "poll"])],
    retry: { minMs: 20, maxMs: 500 },
  });
  const world = new World({ server, random, ...pickWorld(random), isRealTime: true, clientOptions });
  const trace: string[] = [];
  return {
    seed,
    trace,
    begin: () => world.begin(),
    close: () => world.close(),
    async play() {
      for (let steps = 0; steps < STEPS; steps++) {
        trace.push(await world.act(random.pick(world.processes)));
        await sleep(random.below(60));
        await world.revive();
      }
    },
    async finish() {
      network.faulty = false;
      cancelCrashes(world);
      await world.revive();
      await world.release();
      const check = () => world.checkOutcome().then(() => world.checkCopies());
      await expect.poll(check, { interval: 300, timeout: 60_000 }).toBeUndefined();
    },
  };
}

/** Runs a phase of every world, and names the seeds that fail. */
export async function inEach(runs: Run[], phase: "begin" | "play" | "finish") {
  const results = await Promise.allSettled(runs.map((run) => run[phase]()));
  const failures = results.flatMap((result, at) =>
    result.status === "rejected" ? [{ seed: runs[at].seed, cause: result.reason }] : [],
  );
  if (failures.length === 0) return;
  const message = failures.map(({ seed, cause }) => `SEED=${seed}: ${cause.message}`).join("\n");
  throw Object.assign(failures[0].cause, { message });
}

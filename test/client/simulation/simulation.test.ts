// `npm run simulate` runs many more seeds. SEEDS sets how many; SEED=17 replays one, and prints its steps.
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { spawnServer } from "../../support/process.ts";
import { inEach, type Run, realTimeRun, steppedRun } from "./runs.ts";

const range = (length: number) => Array.from({ length }, (_, at) => at);
const DEFAULT_SEEDS = process.env.MODE === "long" ? 5000 : 60;
const SEEDS = process.env.SEED ? [Number(process.env.SEED)] : range(Number(process.env.SEEDS ?? DEFAULT_SEEDS));
/** So many worlds share a server, and its crash. */
const WAVE = 100;
const TIMEOUT = { timeout: 600_000 };

let server: Awaited<ReturnType<typeof spawnServer>>;
beforeAll(async () => {
  server = await spawnServer();
}, TIMEOUT.timeout);

async function crashServer() {
  await server.stop("SIGKILL");
  server = await server.restart();
}

function cleanUpAfter(runs: Run[]) {
  onTestFinished(async () => {
    if (process.env.SEED) console.log(runs[0].trace.join("\n"));
    await Promise.all(runs.map((run) => run.close()));
  });
}

async function runWave(seeds: number[], { tampering = {}, crash = false } = {}) {
  const runs = seeds.map((seed) => steppedRun(server, seed, tampering));
  cleanUpAfter(runs);
  await inEach(runs, "begin");
  await inEach(runs, "play");
  // Requests and answers are still on their way, and what was acknowledged must be there afterwards.
  if (crash) await crashServer();
  await inEach(runs, "play");
  await inEach(runs, "finish");
  return runs.map(({ trace }) => trace);
}

test.each(range(Math.ceil(SEEDS.length / WAVE)))(
  "devices equal their users' queries, with exact counters, nothing lost and no commit seen in half: wave %i",
  TIMEOUT,
  (wave) => runWave(SEEDS.slice(wave * WAVE, (wave + 1) * WAVE), { crash: true }),
);

test("a seed replays the same steps, among which is every fault", TIMEOUT, async () => {
  const seeds = range(8);
  const traces = await runWave([...seeds, ...seeds]);
  expect(traces.slice(seeds.length)).toEqual(traces.slice(0, seeds.length));
  const network = ["drop", "lose answer", "cut answer", "double"];
  const actions = ["crash", "erase", "override", "change rules", "change role", "rescope", "purge", "delete p"];
  for (const fault of [...network, ...actions]) expect(traces.join()).toContain(fault);
});

test("the simulation fails when the replay guard is defeated", TIMEOUT, async () => {
  // Under another device's name, the server cannot tell that a doubled push is a replay.
  const doubled = (init) => {
    const { query, variables } = JSON.parse(init.body);
    if (!variables.commits) return init;
    const commits = variables.commits.map((commit, at) => ({ ...commit, sequence: at + 1 }));
    const renamed = { ...variables, deviceId: commits[0].nonce, commits };
    return { ...init, body: JSON.stringify({ query, variables: renamed }) };
  };
  await expect(runWave(range(16), { tampering: { doubled } })).rejects.toThrow(/^SEED=\d+.*(counter|expected)/);
});

test("the simulation fails when devices are not told of evictions", TIMEOUT, async () => {
  const answer = (text) => text.replace(/"evicted":\[[^\]]*\]/, '"evicted":[]');
  await expect(runWave(range(12), { tampering: { answer } })).rejects.toThrow(/^SEED=\d+.*equal direct queries/);
});

test("devices that sync by themselves converge on each transport, while the server is killed", TIMEOUT, async () => {
  const seeds = SEEDS.slice(0, Math.min(Math.ceil(SEEDS.length / 15), 30));
  const runs = seeds.map((seed) => realTimeRun(server, seed));
  cleanUpAfter(runs);
  await inEach(runs, "begin");
  await Promise.all([inEach(runs, "play"), sleep(600).then(crashServer)]);
  await inEach(runs, "play");
  await inEach(runs, "finish");
});

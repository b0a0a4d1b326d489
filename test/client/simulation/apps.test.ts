// Worlds whose container follows a template. SEEDS and SEED work as in simulation.test.ts.
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { spawnServer } from "../../support/process.ts";
import { worldOfAnApp } from "./features/index.ts";
import { inEach, realTimeRun, steppedRun } from "./runs.ts";

const range = (length: number) => Array.from({ length }, (_, at) => at);
const DEFAULT_SEEDS = process.env.MODE === "long" ? 1000 : 20;
const SEEDS = process.env.SEED ? [Number(process.env.SEED)] : range(Number(process.env.SEEDS ?? DEFAULT_SEEDS));
const WAVE = 100;
const APP_FILE = fileURLToPath(new URL("./served-app.ts", import.meta.url));
const args = ["--app", APP_FILE];

test.each(range(Math.ceil(SEEDS.length / WAVE)))(
  "devices of two versions number issues and sell limited stock, through a crash that deploys version 2: wave %i",
  { timeout: 600_000 },
  async (wave) => {
    const seeds = SEEDS.slice(wave * WAVE, (wave + 1) * WAVE);
    let server = await spawnServer({ args });
    const runs = [
      ...seeds.map((seed) => steppedRun(server, seed, {}, worldOfAnApp)),
      ...seeds.slice(0, 2).map((seed) => realTimeRun(server, seed, worldOfAnApp)),
    ];
    onTestFinished(async () => {
      if (process.env.SEED) console.log(runs[0].trace.join("\n"));
      await Promise.all(runs.map((run) => run.close()));
      await server.stop();
    });
    await inEach(runs, "begin");
    await inEach(runs, "play");
    await server.stop("SIGKILL");
    const { port, dataDirectory, adminKey } = server;
    server = await spawnServer({ args, port, dataDirectory, adminKey, env: { SHOP_VERSION: "2" } });
    await inEach(runs, "play");
    await inEach(runs, "finish");

    const steps = runs.flatMap(({ trace }) => trace).join();
    const expected = ["upgrade to 2", "sell queued", "sell sold out", "crash", "lose answer", "double"];
    if (seeds.length >= 10) for (const step of expected) expect(steps).toContain(step);
  },
);

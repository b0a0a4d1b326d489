// `npm run bench`: interleaves the trials, prints the medians against the targets, then runs each subject's benchmark.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { fromRoot } from "../scripts/layout.mjs";
import { readOptions, USAGE } from "./lib/options.mjs";
import { publish } from "./lib/publish.mjs";
import { buildReleased } from "./lib/released.mjs";
import { report } from "./lib/report.mjs";
import { runTrial } from "./lib/run-trial.mjs";
import { installPeers } from "./peers/install.mjs";
import { workloads } from "./workloads/index.mjs";

async function measure({ systems, workloads: selected, runs, quick, json }) {
  if (systems.some(({ installed }) => installed)) await installPeers();
  if (systems.some(({ name }) => name === "released")) buildReleased();
  if (quick) process.env.BENCH_QUICK = "1";
  const machine = { node: process.version, cpu: cpus()[0]?.model, cores: availableParallelism() };
  const results = { machine, quick, trials: [] };
  for (let run = 1; run <= runs; run++) {
    // Rotating the order keeps any one system from always going first.
    const order = systems.map((_, i) => systems[(i + run - 1) % systems.length]);
    for (const workload of selected) {
      const { timeoutSeconds, tidemarkOnly } = workloads[workload];
      for (const { name, driverUrl } of order.filter(({ ours }) => ours || !tidemarkOnly)) {
        const outcome = await runTrial(driverUrl, workload, timeoutSeconds);
        results.trials.push({ run, workload, system: name, ...outcome });
        const summary = outcome.error ? `FAILED: ${outcome.error}` : JSON.stringify(outcome.metrics);
        console.error(`run ${run}/${runs} ${workload} ${name}: ${summary}`);
        if (json) writeFileSync(json, `${JSON.stringify(results, null, 2)}\n`);
      }
    }
  }
  return results;
}

function load(paths) {
  const saved = paths.map((path) => JSON.parse(readFileSync(path, "utf8")));
  return { ...saved[0], quick: saved.some(({ quick }) => quick), trials: saved.flatMap(({ trials }) => trials) };
}

const options = await readOptions().catch((error) => {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
});
if (options.help) {
  console.log(USAGE);
  process.exit();
}

const results = options.from.length > 0 ? load(options.from) : await measure(options);
if (results.trials.length > 0) {
  console.log(report(results));
  if (options.write) publish(results);
}
if (results.trials.some(({ error }) => error)) process.exitCode = 1;

for (const subject of options.subjects) {
  console.log(`\n## ${subject}\n`);
  const args = [fromRoot("bench", `${subject}.mjs`), ...(options.quick ? ["--quick"] : [])];
  if (spawnSync(process.execPath, args, { stdio: "inherit" }).status !== 0) process.exitCode = 1;
}

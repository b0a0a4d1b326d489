import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { makeRecord, verify } from "../lib/records.mjs";
import { percentile } from "../lib/stats.mjs";
import { sized } from "./setup.mjs";

const RECORDS = sized(100_000);
const WARM_UP = sized(500);
const SAMPLES = sized(1000);
const PAUSE_MS = 2;

/** One client's write latency in its own container: alone, then beside an import, then beside first syncs. */
export const neighbour = {
  units: ["idle p99 ms", "import p99 ms", "sync p99 ms"],
  timeoutSeconds: 400,
  tidemarkOnly: true,
  async run(connect, { driverUrl, server: { stop: _, ...server } }) {
    const client = await connect({ container: "neighbour" });
    const written = [];

    async function p99While(goOn) {
      const times = [];
      while (goOn(times.length)) {
        const record = makeRecord(written.length);
        written.push(record);
        const start = performance.now();
        await client.write(record);
        times.push(performance.now() - start);
        await sleep(PAUSE_MS);
      }
      return percentile(times, 99);
    }

    // The load has a thread of its own, so that its parsing is not counted as the server's delay.
    async function p99Beside(load) {
      const workerData = { driverUrl, server, load, count: RECORDS };
      const worker = new Worker(new URL("neighbour-load.mjs", import.meta.url), { workerData });
      await once(worker, "message");
      let loaded = true;
      worker.once("exit", () => {
        loaded = false;
      });
      return p99While(() => loaded);
    }

    await p99While((taken) => taken < WARM_UP);
    const metrics = {
      "idle p99 ms": await p99While((taken) => taken < SAMPLES),
      "import p99 ms": await p99Beside("import"),
      "sync p99 ms": await p99Beside("sync"),
    };
    verify((await client.fullSync()).records, written);
    return metrics;
  },
};

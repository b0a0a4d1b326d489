import { makeRecords, verify } from "../lib/records.mjs";
import { percentile } from "../lib/stats.mjs";
import { openSubscribers, sized } from "./setup.mjs";

const WARM_UP = 50;
const SAMPLES = sized(500);

export const latency = {
  units: ["p50 ms", "p99 ms"],
  timeoutSeconds: 60,
  async run(connect) {
    const records = makeRecords(WARM_UP + SAMPLES);
    const writer = await connect();
    const received = [];
    const waiting = new Map();
    await openSubscribers(connect, writer, 1, (record) => {
      waiting.get(record.id)?.(performance.now());
      received.push(record);
    });

    const times = [];
    for (const record of records) {
      const arrival = new Promise((resolve) => waiting.set(record.id, resolve));
      const start = performance.now();
      await writer.write(record);
      times.push((await arrival) - start);
    }
    verify(received, records);
    const samples = times.slice(WARM_UP);
    return { "p50 ms": percentile(samples, 50), "p99 ms": percentile(samples, 99) };
  },
};

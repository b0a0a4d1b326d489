import { makeRecord, makeRecords, verify } from "../lib/records.mjs";
import { median } from "../lib/stats.mjs";
import { writeInBatches } from "./setup.mjs";

const CHANGED = 100;
const ROUNDS = 7;

export const catchUp = (total) => ({
  units: ["ms"],
  timeoutSeconds: 180,
  async run(connect) {
    const writer = await connect();
    await writeInBatches(writer, makeRecords(total));
    let { mark } = await writer.fullSync();

    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      const changed = Array.from({ length: CHANGED }, (_, i) => makeRecord(i * (total / CHANGED) + round, 2));
      await writer.updateBatch(changed);
      const start = performance.now();
      const delta = await (await connect()).delta(mark);
      times.push(performance.now() - start);
      verify(delta.records, changed);
      mark = delta.mark;
    }
    return { ms: median(times) };
  },
});

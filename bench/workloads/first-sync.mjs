import { makeRecords, verify } from "../lib/records.mjs";
import { perSecondSince } from "../lib/stats.mjs";
import { writeInBatches } from "./setup.mjs";

export const firstSync = (count) => ({
  units: ["records/s"],
  timeoutSeconds: 180,
  async run(connect) {
    const records = makeRecords(count);
    await writeInBatches(await connect(), records);
    const start = performance.now();
    const synced = await (await connect()).fullSync();
    const rate = perSecondSince(start, count);
    verify(synced.records, records);
    return { "records/s": rate };
  },
});

import { makeRecords, verify } from "../lib/records.mjs";
import { perSecondSince } from "../lib/stats.mjs";
import { sized, writeInBatches } from "./setup.mjs";

export const ingest = {
  units: ["records/s"],
  timeoutSeconds: 90,
  async run(connect) {
    const records = makeRecords(sized(20_000));
    const client = await connect();
    const start = performance.now();
    await writeInBatches(client, records);
    const rate = perSecondSince(start, records.length);
    verify((await client.fullSync()).records, records);
    return { "records/s": rate };
  },
};

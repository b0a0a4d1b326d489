import { makeRecord, verify } from "../lib/records.mjs";
import { perSecondSince } from "../lib/stats.mjs";
import { sized } from "./setup.mjs";

const CLIENTS = 64;
const WARM_UP_MS = sized(1000);
const MEASURE_MS = sized(4000);

export const write = {
  units: ["writes/s"],
  timeoutSeconds: 60,
  async run(connect) {
    const clients = await Promise.all(Array.from({ length: CLIENTS }, () => connect()));
    const written = [];

    async function writeFor(milliseconds) {
      const start = performance.now();
      const before = written.length;
      await Promise.all(
        clients.map(async (client) => {
          while (performance.now() - start < milliseconds) {
            const record = makeRecord(written.length);
            written.push(record);
            await client.write(record);
          }
        }),
      );
      return perSecondSince(start, written.length - before);
    }

    await writeFor(WARM_UP_MS);
    const rate = await writeFor(MEASURE_MS);
    verify((await clients[0].fullSync()).records, written);
    return { "writes/s": rate };
  },
};

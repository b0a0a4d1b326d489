import { makeRecord, verify } from "../lib/records.mjs";
import { BATCH_SIZE } from "./setup.mjs";

/** Ingests and then syncs `count` records. Only the calls are timed, and the load generator keeps no records. */
export const scale = (count) => ({
  units: ["ingest µs/record", "sync µs/record"],
  timeoutSeconds: 900,
  tidemarkOnly: true,
  async run(connect) {
    const writer = await connect();
    let ingestMs = 0;
    for (let first = 0; first < count; first += BATCH_SIZE) {
      const batch = Array.from({ length: BATCH_SIZE }, (_, i) => makeRecord(first + i));
      const start = performance.now();
      await writer.writeBatch(batch);
      ingestMs += performance.now() - start;
    }

    const arrivals = new Uint8Array(count);
    let syncMs = 0;
    let start = performance.now();
    for await (const { records } of (await connect()).fullSyncPages()) {
      syncMs += performance.now() - start;
      const indexes = records.map(({ id }) => Number(id.slice(1)));
      verify(
        records,
        indexes.map((index) => makeRecord(index)),
      );
      for (const index of indexes) arrivals[index]++;
      start = performance.now();
    }
    const wrong = arrivals.findIndex((times) => times !== 1);
    if (wrong >= 0) throw new Error(`record ${wrong} arrived ${arrivals[wrong]} times`);
    return { "ingest µs/record": (ingestMs * 1000) / count, "sync µs/record": (syncMs * 1000) / count };
  },
});

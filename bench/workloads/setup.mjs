// Steps that several workloads share.
import { setTimeout as sleep } from "node:timers/promises";
import { makeRecord } from "../lib/records.mjs";

export const BATCH_SIZE = 500;

/** `--quick` runs every workload at a tenth of its size. */
export const sized = (count) => (process.env.BENCH_QUICK ? count / 10 : count);

export async function writeInBatches(client, records) {
  for (let i = 0; i < records.length; i += BATCH_SIZE) await client.writeBatch(records.slice(i, i + BATCH_SIZE));
}

/**
 * Opens `count` subscribers and resolves once each has received a probe record, because not
 * every protocol confirms a subscription. Probes never reach `onRecord(record, subscriber)`.
 */
export async function openSubscribers(connect, writer, count, onRecord) {
  const live = new Set();
  for (let subscriber = 0; subscriber < count; subscriber++) {
    const client = await connect();
    await client.subscribe((record) => {
      if (record.id.startsWith("probe")) live.add(subscriber);
      else onRecord(record, subscriber);
    });
  }
  for (let probe = 0; live.size < count; probe++) {
    await sleep(250);
    await writer.write({ ...makeRecord(probe), id: `probe${probe}` });
    await sleep(250);
  }
}

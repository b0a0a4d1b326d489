// The busy container of the `neighbour` workload, in a worker thread.
import { parentPort, workerData } from "node:worker_threads";
import { makeRecords } from "../lib/records.mjs";
import { writeInBatches } from "./setup.mjs";

/** One first sync is over too soon to give its neighbour enough samples for a p99. */
const SYNCS = 10;

const { driverUrl, server, load, count } = workerData;
const client = await (await import(driverUrl)).connect(server);
const records = load === "import" ? makeRecords(count) : [];
parentPort.postMessage("starting");

if (load === "import") await writeInBatches(client, records);
else {
  for (let round = 0; round < SYNCS; round++) {
    let received = 0;
    for await (const page of client.fullSyncPages()) received += page.records.length;
    if (received !== count) throw new Error(`expected ${count} records, got ${received}`);
  }
}
await client.close();

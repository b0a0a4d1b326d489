import type { Partition } from "../storage/storage.ts";
import { resetEntry } from "./entries.ts";

/** Empties a log and its blobs without understanding them, as for data that another version of the app wrote. */
export async function eraseLog(partition: Partition, log: string): Promise<void> {
  const empty = [JSON.stringify(resetEntry())];
  for (let isErased = false; !isErased; ) {
    const { position } = await partition.read(log, 0);
    isErased = await partition.append(log, position, empty, true);
  }
  partition.tabs?.post({ log });
  const blobs = partition.blobs(log);
  for (const key of await blobs.keys()) await blobs.delete(key);
}

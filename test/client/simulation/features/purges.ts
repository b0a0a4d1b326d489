import { setTimeout as sleep } from "node:timers/promises";
import type { Feature } from "../feature.ts";

const MARKER = { collection: "markers", id: "purge" };
const FIND_MARKER = `query ($container: ID!, $collection: String!, $id: ID!) {
  record(container: $container, collection: $collection, id: $id, includeDeleted: true) { id } }`;

/** The server purges every tombstone that it may, whether or not the devices have seen it. */
export const purges: Feature = (world) => {
  async function purge() {
    await world.updateSyncSettings({ tombstoneTtlSeconds: 0 });
    await world.despiteOutage(async () => {
      // The purge runs in the background. It is done when the newest tombstone is gone.
      await world.commit([{ op: "UPSERT", ...MARKER, set: {} }]);
      await world.commit([{ op: "DELETE", ...MARKER }]).catch((error) => {
        if (error.code !== "NOT_FOUND") throw error;
      });
      do await sleep(300);
      while ((await world.request(FIND_MARKER, MARKER)).record);
    });
    await world.updateSyncSettings({ tombstoneTtlSeconds: 86_400 });
  }

  return { actions: [{ name: "purge", weight: 1, run: purge }] };
};

import { expect } from "vitest";
import { only } from "../../../src/core/definition/migrations/edits.ts";
import { encodeValue } from "../../../src/core/values.ts";
import { shown } from "../devices.ts";
import type { Process } from "./process.ts";
import type { World } from "./world.ts";

const RECORDS = `query ($container: ID!, $collection: String!, $filter: Filter) {
  records(container: $container, collection: $collection, filter: $filter, first: 1000) { items { id data } hasMore } }`;

/** What the server answers this token for a collection, as `{ id: data }`. */
export async function queryDirectly(world: World, collection: string, { token = undefined, filter = null } = {}) {
  try {
    const { records } = await world.request(RECORDS, { collection, filter }, token);
    expect(records.hasMore).toBe(false);
    return Object.fromEntries(records.items.map(({ id, data }) => [id, data]));
  } catch (error) {
    if (error.code === "FORBIDDEN") return {};
    throw error;
  }
}

/**
 * A synced device shows exactly what its user gets by asking the server, within the device's scope. One with a
 * definition answers for its own version's fields: a deploy sends it no row again for a field that it does not know.
 */
export async function expectCopyEqualsQueries(world: World, { container, device }: Process, isHeldBack) {
  // A crash may have come before or after a change of scope was stored, so the device is asked which it has.
  const { scope } = JSON.parse(await container.saveSnapshot()).entries[0].meta;
  for (const collection of world.collections) {
    const inScope = scope ? scope.find((entry) => entry.collection === collection) : { filter: null };
    const queried = inScope ? await queryDirectly(world, collection, { token: device.headers, ...inScope }) : {};
    const copy = encodeValue(await shown(container.collection(collection)));
    const fields = device.app?.templates[world.options.follows.template].collections[collection].schema.shape;
    const syncing = (records) =>
      Object.fromEntries(
        Object.entries(records)
          .filter(([id]) => !isHeldBack({ collection, id }))
          .map(([id, data]) => [id, fields ? only(data as never, Object.keys(fields)) : data]),
      );
    expect(syncing(copy), `${device.name}'s ${collection} equal direct queries`).toEqual(syncing(queried));
  }
}

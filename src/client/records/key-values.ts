import type { Collection, KeyValues } from "../api/collection.ts";
import type { Item } from "../api/query.ts";
import { badInput } from "../errors.ts";

/** Entries are records whose id is the key and whose data is `{ value }`. */
export function keyValuesOf<V>(records: Collection): KeyValues<V> {
  const under = (prefix = "") => ({ where: { id: { beginsWith: prefix } } });
  const pair = ({ id, value }: Item): [string, V] => [id, value as V];
  const entries = async (prefix?: string) => (await records.find(under(prefix))).map(pair);
  return {
    get: async (key) => (await records.get(key))?.value as V | undefined,
    async getEntry(key) {
      const item = await records.get(key);
      return item && { key, value: item.value as V, _version: item._version };
    },
    has: async (key) => (await records.get(key)) !== undefined,
    async set(key, value, options) {
      if (value === undefined) throw badInput("A value cannot be undefined. Use null, or delete the key.");
      await records.upsert(key, { value }, options);
    },
    delete: (key, options) => records.delete(key, options),
    clear: async (prefix) => void (await records.deleteWhere(under(prefix).where)),
    size: (prefix) => records.count(under(prefix)),
    keys: async (prefix) => (await entries(prefix)).map(([key]) => key),
    values: async (prefix) => (await entries(prefix)).map(([, value]) => value),
    entries,
    observe: (prefix, listener) => records.observe(under(prefix), ({ items }) => listener(new Map(items.map(pair)))),
  };
}

import type { Storage } from "./storage.ts";

interface Log {
  /** The position before the first entry that is still kept. */
  start: number;
  entries: string[];
  blobs: Map<string, Uint8Array>;
}

/** Lasts as long as the returned object. */
export function memoryStorage(): Storage {
  const partitions = new Map<string, Map<string, Log>>();
  return {
    async open(partition) {
      const logs = partitions.get(partition) ?? new Map<string, Log>();
      partitions.set(partition, logs);
      const logOf = (name: string): Log => {
        const log = logs.get(name) ?? { start: 0, entries: [], blobs: new Map() };
        logs.set(name, log);
        return log;
      };
      return {
        async read(name, after) {
          const { start, entries } = logOf(name);
          return { entries: entries.slice(Math.max(after - start, 0)), position: start + entries.length };
        },
        async append(name, position, entries, replace) {
          const log = logOf(name);
          if (log.start + log.entries.length !== position) return false;
          if (replace) {
            log.start = position;
            log.entries = [];
          }
          for (const entry of entries) log.entries.push(entry);
          return true;
        },
        logs: async () => [...logs.keys()].filter((name) => logOf(name).entries.length > 0),
        blobs(name) {
          const { blobs } = logOf(name);
          return {
            get: async (key) => blobs.get(key)?.slice(),
            put: async (key, bytes) => void blobs.set(key, new Uint8Array(bytes)),
            delete: async (key) => void blobs.delete(key),
            keys: async () => [...blobs.keys()],
          };
        },
        async close() {},
      };
    },
  };
}

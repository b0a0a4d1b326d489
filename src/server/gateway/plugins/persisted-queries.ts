import { useAPQ } from "@graphql-yoga/plugin-apq";
import { LRUCache } from "lru-cache";
import type { GatewayPlugin } from "../call.ts";

/**
 * Automatic persisted queries. `first` goes before a user's plugins, so that they see the document. `last` reports a
 * miss after them, since one of them may know the hash.
 */
export function usePersistedQueries(): { first: GatewayPlugin; last: GatewayPlugin } {
  const store = new LRUCache<string, string>({
    maxSize: 4 * 1024 * 1024,
    maxEntrySize: 64 * 1024,
    sizeCalculation: (query) => query.length + 256,
  });
  const { onParams } = useAPQ({ store, responseConfig: { forceStatusCodeOk: true } }) as GatewayPlugin;
  return {
    first: {
      onParams(event) {
        const { query, extensions } = event.params;
        const hash = extensions?.persistedQuery?.sha256Hash;
        return hash && (typeof query === "string" || store.has(hash)) ? onParams?.(event) : undefined;
      },
    },
    last: { onParams: (event) => (event.params.query == null ? onParams?.(event) : undefined) },
  };
}

import type { Json } from "../model.ts";
import { canonicalJson } from "../values.ts";

/** The server's items without those that the writer removed, then those that the writer added. Each appears once. */
export function mergeSets(base: readonly Json[], server: readonly Json[], client: readonly Json[]): Json[] {
  const seen = byKey(base);
  const wanted = byKey(client);
  const merged = byKey(server);
  for (const key of seen.keys()) if (!wanted.has(key)) merged.delete(key);
  for (const [key, item] of wanted) if (!seen.has(key)) merged.set(key, item);
  return [...merged.values()];
}

function byKey(items: readonly Json[]): Map<string, Json> {
  return new Map(items.map((item) => [canonicalJson(item), item]));
}

// Settings for normalised GraphQL caches. They import neither client, so an app needs only the one that it uses.
import { OBJECT_TYPES } from "./object-types.generated.ts";

/**
 * The types that are the same thing wherever they appear, with the field that names one on the whole server. Any
 * other `id` is unique only within something else, as a device's is within its container.
 */
const KEY_FIELDS: Readonly<Record<string, string>> = {
  Record: "key",
  FileNode: "key",
  Container: "id",
  App: "id",
  TokenInfo: "id",
};

export type ApolloTypePolicy =
  | { keyFields(object: unknown, context: { readField(field: string): unknown }): string | false }
  | { keyFields: false; merge: true };

export type UrqlKey = (object: Readonly<Record<string, unknown>>) => string | null;

function forEachType<Setting>(
  settingOf: (type: string, keyField: string | undefined) => Setting,
): Record<string, Setting> {
  return Object.fromEntries(OBJECT_TYPES.map((type) => [type, settingOf(type, KEY_FIELDS[type])]));
}

/** For `new InMemoryCache(apolloCacheConfig)`. An object whose key was not selected is kept inside its parent. */
export const apolloCacheConfig: { typePolicies: Record<string, ApolloTypePolicy> } = {
  typePolicies: forEachType((type, keyField): ApolloTypePolicy => {
    // Without `merge`, two queries that select different fields of it would each drop the other's.
    if (keyField === undefined) return { keyFields: false, merge: true };
    return {
      keyFields(_object, { readField }) {
        const key = readField(keyField);
        return typeof key === "string" && `${type}:${key}`;
      },
    };
  }),
};

/** For `cacheExchange(urqlCacheConfig)` of Graphcache. An object whose key was not selected is kept inside its parent. */
export const urqlCacheConfig: { keys: Record<string, UrqlKey> } = {
  keys: forEachType(
    (_type, keyField): UrqlKey =>
      (object) => {
        const key = keyField === undefined ? undefined : object[keyField];
        return typeof key === "string" ? key : null;
      },
  ),
};

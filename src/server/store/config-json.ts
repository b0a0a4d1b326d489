import type { CollectionConfig, ContainerConfig } from "./container.ts";

const OF_COLLECTION = new WeakMap<CollectionConfig, string>();
const OF_LIST = new WeakMap<readonly CollectionConfig[], string>();

/** A configuration as JSON. A change to one collection of a thousand serialises that one alone. */
export function configJson<Config extends ContainerConfig>({ collections, ...others }: Config): string {
  const list = OF_LIST.get(collections) ?? collections.map(collectionJson).join();
  OF_LIST.set(collections, list);
  return `{"collections":[${list}],${JSON.stringify(others).slice(1)}`;
}

function collectionJson(collection: CollectionConfig): string {
  let json = OF_COLLECTION.get(collection);
  if (json === undefined) {
    json = JSON.stringify(collection);
    OF_COLLECTION.set(collection, json);
  }
  return json;
}

// The scalars and enums of an app's API, between the form that is stored and the form that is sent.
import type { WireTag } from "../../../core/definition/json-schema.ts";
import type { Json, JsonObject } from "../../../core/model.ts";
import { isObject, tagOf } from "../../../core/values/kind.ts";
import type { Leaf } from "../models/description.ts";

export interface AppLeaf extends Leaf {
  /** What to store for a value that GraphQL has accepted. */
  store(given: Json): Json;
  /** An enum's stored values, by their names. */
  values?: ReadonlyMap<string, string>;
}

function plain(accepts: (stored: Json) => boolean, empty: Json): AppLeaf {
  return { read: (stored) => (accepts(stored) ? stored : undefined), store: (given) => given, empty };
}

function tagged(tag: WireTag, empty: string): AppLeaf {
  return {
    read: (stored) => (isObject(stored) && tagOf(stored) === tag ? stored[tag] : undefined),
    store: (given): JsonObject => ({ [tag]: given }),
    empty,
  };
}

const TEXT = plain((stored) => typeof stored === "string", "");

export const SCALAR_LEAVES = {
  /** A record's id, which is sent with its container's in front. */
  ID: TEXT,
  String: TEXT,
  Boolean: plain((stored) => typeof stored === "boolean", false),
  Int: plain((stored) => typeof stored === "number" && (stored | 0) === stored, 0),
  SafeInt: plain(Number.isSafeInteger, 0),
  Float: plain((stored) => typeof stored === "number", 0),
  DateTime: tagged("$date", "1970-01-01T00:00:00.000Z"),
  BigInt: tagged("$int", "0"),
  Bytes: tagged("$bytes", ""),
  JSON: plain(() => true, null),
} satisfies Record<string, AppLeaf>;

export type ScalarName = keyof typeof SCALAR_LEAVES;

/** `names` has each stored value's name. */
export function enumLeaf(names: ReadonlyMap<string, string>): AppLeaf {
  const values = new Map([...names].map(([value, name]) => [name, value]));
  return {
    read: (stored) => names.get(stored as string),
    store: (given) => values.get(given as string) as string,
    empty: [...values.keys()][0] as string,
    values,
  };
}

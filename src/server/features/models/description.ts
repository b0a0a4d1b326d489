// What a typed endpoint knows of a collection's values. Amplify's schemas and apps' definitions both become this.
import type { Json } from "../../../core/model.ts";

/** A field that holds a value, as opposed to a relation. */
export interface Field {
  name: string;
  /** Its name in the stored data, if that is another. */
  stored?: string;
  /** A scalar, an enum or an embedded type. */
  type: string;
  list: boolean;
  required: boolean;
  itemsRequired: boolean;
  /** For a list of lists: `itemsRequired` of each further level, from the outside in. */
  innerItemsRequired?: readonly boolean[];
  default?: Json;
}

/** How a dialect shows a scalar or an enum. */
export interface Leaf {
  /** The value as it is sent. Undefined if the stored one does not fit. */
  read(stored: Json): Json | undefined;
  /** Shown for a required field that holds no valid value. */
  empty: Json;
}

/** Every type that a field may name. */
export interface ValueTypes {
  leaves: ReadonlyMap<string, Leaf>;
  embedded: ReadonlyMap<string, ReadonlyMap<string, Field>>;
}

/** Whether the items are required, for each level of a list from the inside out. Empty if the field is no list. */
export function listLevels({ list, itemsRequired, innerItemsRequired = [] }: Omit<Field, "name">): boolean[] {
  return list ? [itemsRequired, ...innerItemsRequired].reverse() : [];
}

export const upperFirst = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1);
export const lowerFirst = (name: string): string => name.charAt(0).toLowerCase() + name.slice(1);

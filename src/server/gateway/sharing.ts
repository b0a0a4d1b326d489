interface Made<Key, Value> {
  get(key: Key): Value | Promise<Value> | undefined;
  set(key: Key, value: Value | Promise<Value>): unknown;
  delete(key: Key): unknown;
}

/**
 * Makes a value once for all who ask with one key. A failure is not shared, since its cause may be that the maker has
 * gone or is over budget: the next who waits makes the value itself.
 */
export function share<Key, Value>(
  made: Made<Key, Value>,
  key: Key,
  make: () => Value | Promise<Value>,
): Value | Promise<Value> {
  const known = made.get(key);
  if (known instanceof Promise) return known.catch(() => share(made, key, make));
  if (known !== undefined) return known;
  const value = make();
  const forget = (error: unknown): never => {
    made.delete(key);
    throw error;
  };
  const kept = value instanceof Promise ? value.catch(forget) : value;
  made.set(key, kept);
  return kept;
}

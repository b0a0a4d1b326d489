/** Loads on first use. Importing a loaded module again still resolves its path, which is too slow for every request. */
export function once<Value>(load: () => Promise<Value>): () => Promise<Value> {
  let loading: Promise<Value> | undefined;
  return () => {
    loading ??= load();
    return loading;
  };
}

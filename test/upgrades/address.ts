/** A device's store is kept by server address, so the device always sees this one. */
const ADDRESS = "http://tidemark.invalid";

/** Options for a client that syncs only when told to, with the server at `serverUrl`. */
export function offlineOptions(serverUrl: string) {
  const redirect = (url, init) => fetch(String(url).replace(ADDRESS, serverUrl), init);
  return { url: ADDRESS, autoStart: false, transports: [], fetch: redirect };
}

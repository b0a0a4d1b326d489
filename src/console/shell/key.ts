import { decode } from "./route.ts";
import { stored } from "./stored.ts";

/** The key that the developer signed in with. It is forgotten when the tab closes. */
export const signInKey = stored("sessionStorage", "key");

/** Takes the key from a sign-in link, and removes it from the address bar and from the tab's history. */
export function takeKeyFromLink(): void {
  if (!location.hash.startsWith("#key=")) return;
  const key = decode(location.hash.slice("#key=".length));
  history.replaceState(null, "", `${location.pathname}#/`);
  signInKey.set(key || undefined);
}

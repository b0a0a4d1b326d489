import { decode } from "./route.ts";
import { stored } from "./stored.ts";

/** The key that the developer signed in with. It is forgotten when the tab closes. */
export const signInKey = stored("sessionStorage", "key");

/** The user that this tab views an app as. It ends with the sign-in. */
export const keptViewing = stored("sessionStorage", "viewing");

/** GraphiQL's tabs drop their keys when this changes: see the server's graphiql/start-script.ts. */
const lastSignOut = stored("localStorage", "signedOut");

export function signIn(key: string | undefined): void {
  if (key !== signInKey.get()) keptViewing.set(undefined);
  signInKey.set(key);
}

export function signOut(): void {
  lastSignOut.set(String(Date.now()));
  signIn(undefined);
}

/** Takes the key from a sign-in link, and removes it from the address bar and from the tab's history. */
export function takeKeyFromLink(): void {
  if (!location.hash.startsWith("#key=")) return;
  const key = decode(location.hash.slice("#key=".length));
  history.replaceState(null, "", `${location.pathname}#/`);
  signIn(key || undefined);
}

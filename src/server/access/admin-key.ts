import { insertApp } from "../store/access/apps.ts";
import { createState, inNewGeneration, setAdminKey, setFirstAdminKey } from "../store/access/state.ts";
import { revokeTokens } from "../store/access/tokens.ts";
import type { Store } from "../store/store.ts";
import { appToRow, DEFAULT_APP } from "./app.ts";
import { newApp } from "./apps.ts";
import { hashSecret, newSecret, newSigningKey } from "./secrets.ts";

/** Makes what a first run needs. Resolves to the admin key if it made one, which only one of racing servers does. */
export function prepareAccess(store: Store, { makeKey }: { makeKey: boolean }): Promise<string | undefined> {
  return store.write(async (tx) => {
    await createState(tx, newSigningKey());
    await insertApp(tx, appToRow(newApp(DEFAULT_APP, DEFAULT_APP, "")));
    const key = newSecret("admin");
    return makeKey && (await setFirstAdminKey(tx, hashSecret(key))) ? key : undefined;
  });
}

/** Running servers notice within a second. The tokens that the old key made to act as apps end with it. */
export async function replaceAdminKey(store: Store): Promise<string> {
  await prepareAccess(store, { makeKey: false });
  const key = newSecret("admin");
  await inNewGeneration(store, async (tx, generation) => {
    await setAdminKey(tx, hashSecret(key));
    await revokeTokens(tx, generation, { subject: null });
  });
  return key;
}

import { insertApp } from "../store/access/apps.ts";
import { createState, inNewGeneration, setAdminKey, setFirstAdminKey } from "../store/access/state.ts";
import { revokeTokens } from "../store/access/tokens.ts";
import type { Database } from "../store/database.ts";
import { appToRow, DEFAULT_APP } from "./app.ts";
import { newApp } from "./apps.ts";
import { hashSecret, newSecret, newSigningKey } from "./secrets.ts";

/** Makes what a first run needs. Resolves to the admin key if it made one, which only one of racing servers does. */
export function prepareAccess(database: Database, { makeKey }: { makeKey: boolean }): Promise<string | undefined> {
  return database.write(async (sql) => {
    await createState(sql, newSigningKey());
    await insertApp(sql, appToRow(newApp(DEFAULT_APP, DEFAULT_APP, "")));
    const key = newSecret("admin");
    return makeKey && (await setFirstAdminKey(sql, hashSecret(key))) ? key : undefined;
  });
}

/** Running servers notice within a second. The tokens that the old key made to act as apps end with it. */
export async function replaceAdminKey(database: Database): Promise<string> {
  await prepareAccess(database, { makeKey: false });
  const key = newSecret("admin");
  await inNewGeneration(database, async (sql, generation) => {
    await setAdminKey(sql, hashSecret(key));
    await revokeTokens(sql, generation, { subject: null });
  });
  return key;
}

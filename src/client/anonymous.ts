import { newId } from "../core/ids.ts";
import { SignInDocument } from "../protocol/operations.generated.ts";
import type { Server } from "../protocol/server.ts";
import { ignore } from "../protocol/timing.ts";
import type { Storage } from "./storage/storage.ts";

/** A token function for a user that the device makes up: the same secret always signs in as the same user. */
export function anonymousToken(
  storage: Storage,
  server: Server,
  apiKey: string,
  signal: AbortSignal,
): () => Promise<string> {
  /** Kept in memory too, so that the user stays the same if the browser erases the storage meanwhile. */
  let secret: string | undefined;
  return async () => {
    const partition = await storage.open(JSON.stringify([server.root, apiKey, "secret"]), ignore);
    try {
      // Only the first append to a log succeeds, so all tabs come to the same secret.
      await partition.append("secret", 0, [secret ?? newId() + newId()], false);
      [secret] = (await partition.read("secret", 0)).entries as [string];
      return (await server.request(SignInDocument, { secret }, { signal })).signInAnonymously.token;
    } finally {
      await partition.close();
    }
  };
}

import { newId } from "../core/ids.ts";
import { SignInDocument } from "../protocol/operations.generated.ts";
import { ignore } from "../protocol/timing.ts";
import type { Storage } from "./storage/storage.ts";
import type { Http } from "./transport/http.ts";

/** A token function for a user that the device makes up: the same secret always signs in as the same user. */
export function anonymousToken(
  storage: Storage,
  http: Http,
  apiKey: string,
  signal: AbortSignal,
): () => Promise<string> {
  return async () => {
    const partition = await storage.open(JSON.stringify([http.root, apiKey, "secret"]), ignore);
    try {
      // Only the first append to a log succeeds, so all tabs come to the same secret.
      await partition.append("secret", 0, [newId() + newId()], false);
      const [secret] = (await partition.read("secret", 0)).entries as [string];
      return (await http.request(SignInDocument, { secret }, signal)).signInAnonymously.token;
    } finally {
      await partition.close();
    }
  };
}

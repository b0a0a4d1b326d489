import { newId } from "../core/ids.ts";
import { SignInDocument } from "../protocol/operations.generated.ts";
import type { Server } from "../protocol/server.ts";
import { ignore, onAbort } from "../protocol/timing.ts";
import type { Storage } from "./storage/storage.ts";

/** A token function for a user that the device makes up: the same secret always signs in as the same user. */
export function anonymousToken(
  storage: Storage,
  server: Server,
  apiKey: string,
  signal: AbortSignal,
): () => Promise<string> {
  let secret: Promise<string> | undefined;
  return async () => {
    secret ??= keepSecret(storage, JSON.stringify([server.root, apiKey, "secret"]), signal);
    const variables = {
      secret: await secret.catch((error) => {
        secret = undefined;
        throw error;
      }),
    };
    return (await server.request(SignInDocument, variables, { signal })).signInAnonymously.token;
  };
}

/** Reads or makes the secret. Until the signal aborts, it is stored again whenever the browser erases it. */
async function keepSecret(storage: Storage, owner: string, signal: AbortSignal): Promise<string> {
  const partition = await storage.open(owner, ignore);
  const close = () => partition.close().catch(ignore);
  async function offer(candidate: string): Promise<string> {
    const { entries } = await partition.read("secret", 0);
    if (entries[0] !== undefined) return entries[0];
    // Only the first append to a log succeeds, so all tabs come to the same secret.
    return (await partition.append("secret", 0, [candidate], false)) ? candidate : offer(candidate);
  }
  const secret = await offer(newId() + newId()).catch(async (error) => {
    await close();
    throw error;
  });
  if (partition.onErased) {
    partition.onErased(() => void offer(secret).catch(ignore));
    onAbort(signal, close);
  } else await close();
  return secret;
}

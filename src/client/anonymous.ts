import { newId } from "../core/ids.ts";
import { SignInDocument } from "../protocol/operations.generated.ts";
import type { Server } from "../protocol/server.ts";
import { ignore, onAbort } from "../protocol/timing.ts";
import type { DeviceUser } from "./api/extension.ts";
import type { Storage } from "./storage/storage.ts";

const LOG = "secret";

function ownerOfSecret(root: string, apiKey: string): string {
  return JSON.stringify([root, apiKey, "secret"]);
}

/** A user that the device makes up: the same secret always signs in as the same user. */
export function anonymousUser(storage: Storage, server: Server, apiKey: string, signal: AbortSignal): DeviceUser {
  let kept: Promise<string> | undefined;
  function secret(): Promise<string> {
    kept ??= keepSecret(storage, ownerOfSecret(server.root, apiKey), signal).catch((error) => {
      kept = undefined;
      throw error;
    });
    return kept;
  }
  return {
    name: async () => anonymousDataName(apiKey, await secret()),
    token: async () =>
      (await server.request(SignInDocument, { secret: await secret() }, { signal })).signInAnonymously.token,
  };
}

/** A secret that replaced another starts with a label and a dot. The label keeps its data apart from the other's. */
export function anonymousDataName(apiKey: string, secret: string): string {
  return ["anonymous", apiKey, ...secret.split(".").slice(0, -1)].join(" ");
}

export async function readAnonymousSecret(storage: Storage, root: string, apiKey: string): Promise<string | undefined> {
  const partition = await storage.open(ownerOfSecret(root, apiKey), ignore);
  return (await partition.read(LOG, 0).finally(() => partition.close())).entries.at(-1);
}

/** Gives the device a new anonymous user, with no data, once the last one has become an account. */
export async function retireAnonymousSecret(storage: Storage, root: string, apiKey: string): Promise<void> {
  const partition = await storage.open(ownerOfSecret(root, apiKey), ignore);
  try {
    // If this append loses to another tab's, the secret has been replaced all the same.
    await partition.append(LOG, (await partition.read(LOG, 0)).position, [`${newId()}.${newId()}${newId()}`], true);
  } finally {
    await partition.close();
  }
}

/** Reads or makes the secret. Until the signal aborts, it is stored again whenever the browser erases it. */
async function keepSecret(storage: Storage, owner: string, signal: AbortSignal): Promise<string> {
  const partition = await storage.open(owner, ignore);
  const close = () => partition.close().catch(ignore);
  async function offer(candidate: string): Promise<string> {
    const stored = (await partition.read(LOG, 0)).entries.at(-1);
    if (stored !== undefined) return stored;
    // Only the first append to a log succeeds, so all tabs come to the same secret.
    return (await partition.append(LOG, 0, [candidate], false)) ? candidate : offer(candidate);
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

import { containerIdOf, newId } from "../../core/ids.ts";
import { sleep } from "../../protocol/timing.ts";
import type { CreateOptions, OpenOptions } from "../api/container.ts";
import type { OpenContainer } from "../container.ts";
import { hasCode } from "../errors.ts";
import type { Session } from "../session.ts";

/** How long `create` waits for the server's word before it goes on as if offline. */
const PATIENCE_MS = 3000;

/** Pages on plain HTTP, and React Native, have no `crypto.subtle`. */
async function digestOf(text: string): Promise<Uint8Array> {
  const bytes = new TextEncoder().encode(text);
  if (crypto.subtle) return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  return (await import("@noble/hashes/sha2.js")).sha256(bytes);
}

/** The id follows from a key that is on disk before it is sent, so a lost answer makes no second container. */
export async function create(
  { storedList, now }: Session,
  open: (ref: string, options: OpenOptions) => Promise<OpenContainer>,
  options: CreateOptions,
): Promise<OpenContainer> {
  const key = newId() + newId();
  const id = containerIdOf(await digestOf(key));
  const waiting = new AbortController();
  let container: OpenContainer | undefined;
  await storedList.saveCreation(id, { key, options: { ...options, scope: undefined }, createdAt: now() });
  try {
    container = await open(id, options);
    const made = container.host.syncer.containerId().catch((error: unknown) => {
      if (hasCode(error, "FORBIDDEN", "BAD_INPUT", "LIMIT_EXCEEDED")) throw error;
    });
    await Promise.race([made, sleep(PATIENCE_MS, waiting.signal)]);
    return container;
  } catch (error) {
    await container?.close();
    await storedList.forget(id);
    throw error;
  } finally {
    waiting.abort();
  }
}

// A webhook's secret, and the addresses that it may be sent to.
import { randomBytes } from "node:crypto";
import type { Declarations } from "../../../core/definition/declarations.ts";
import type { Caller } from "../../access/caller.ts";
import { isPrivateHost } from "../../access/public-fetch.ts";
import { forbidden } from "../../access/refusals.ts";
import { verified } from "../../access/verified-caller.ts";
import type { Store } from "../../store/store.ts";
import {
  lockWebhook,
  readWebhook,
  saveWebhook,
  type WebhookKey,
  type WebhookState,
} from "../../store/webhooks/webhooks.ts";

/** A deploy may fail after its address was approved, so the one before stays approved too. */
const APPROVALS_KEPT = 4;
/** Time for a receiver to be given the new secret. */
const PREVIOUS_SECRET_MS = 24 * 3600 * 1000;

export function newWebhookSecret(): string {
  return `whsec_${randomBytes(32).toString("base64")}`;
}

/** Resolves to the state with the changes. `change` runs under the row's lock. */
export function changeState(
  store: Store,
  key: WebhookKey,
  change: (state: WebhookState) => Partial<WebhookState> | undefined,
): Promise<WebhookState> {
  return store.write(async (tx) => {
    const state = await lockWebhook(tx, key, newWebhookSecret());
    const changes = change(state);
    if (changes) await saveWebhook(tx, key, { ...state, ...changes });
    return { ...state, ...changes };
  });
}

export async function stateOf(store: Store, key: WebhookKey): Promise<WebhookState> {
  return (await readWebhook(store, key)) ?? changeState(store, key, () => undefined);
}

export function secretsOf({ secret, previousSecret, rotatedAt }: WebhookState): string[] {
  return previousSecret !== null && Date.now() < rotatedAt + PREVIOUS_SECRET_MS ? [secret, previousSecret] : [secret];
}

export function isPublicAddress(url: URL): boolean {
  return url.protocol === "https:" && !isPrivateHost(url.hostname);
}

/** What the operator deploys may go anywhere. */
export async function approveAddresses(store: Store, { name: appId, webhooks }: Declarations): Promise<void> {
  for (const [webhook, { url }] of Object.entries(webhooks)) {
    await changeState(store, { appId, webhook }, ({ approvedUrls }) => ({
      approvedUrls: [...new Set([url, ...approvedUrls])].slice(0, APPROVALS_KEPT),
    }));
  }
}

/** An app's own secret may keep an address that the operator approved, and otherwise set only a public one. */
export async function admitWebhooks(
  store: Store,
  caller: Caller,
  declarations: Declarations,
  isDryRun: boolean,
): Promise<void> {
  if (verified(caller).kind === "ADMIN") return isDryRun ? undefined : approveAddresses(store, declarations);
  const { name: appId, webhooks } = declarations;
  for (const [webhook, { url }] of Object.entries(webhooks)) {
    if (isPublicAddress(new URL(url)) || (await readWebhook(store, { appId, webhook }))?.approvedUrls.includes(url))
      continue;
    throw forbidden(`webhooks.${webhook}.url: only the admin key can set an address that is not a public https one.`);
  }
}

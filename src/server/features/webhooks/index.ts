// Tells an app's own services of its commits. See docs/webhooks.md.
import { named } from "../../../core/definition/lookup.ts";
import { badInput, quote, TidemarkError } from "../../../core/errors.ts";
import type { Json } from "../../../core/model.ts";
import type { Apps } from "../../access/apps.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import { isContainerId } from "../../engine/containers/directory.ts";
import { checkPageSize } from "../../engine/pull/pages.ts";
import {
  type Delivery,
  queueAgain,
  readDelivery,
  readLog,
  readPayloads,
  readTotals,
  setFirstDue,
  type Totals,
} from "../../store/webhooks/deliveries.ts";
import type { WebhookKey } from "../../store/webhooks/webhooks.ts";
import { Dispatcher, type DispatcherDeps } from "./dispatcher.ts";
import { changeState, newWebhookSecret, stateOf } from "./state.ts";

const MESSAGE_ID = /^msg_[0-9a-z]+$/;

type Maybe<Value> = Value | null | undefined;

/** A webhook as a request names it. */
export interface WebhookRef {
  app?: Maybe<string>;
  webhook: string;
}

export interface LogRequest extends WebhookRef {
  container?: Maybe<string>;
  pending?: Maybe<boolean>;
  first: number;
  after?: Maybe<string>;
}

export interface WebhookStatus {
  key: WebhookKey;
  origin: string;
  secret: string;
  pending: Totals;
}

export type LoggedDelivery = Delivery & { key: WebhookKey };

export interface LogPage {
  items: LoggedDelivery[];
  cursor: string | null;
  hasMore: boolean;
}

/** Each call needs the app's secret, or the admin key. */
export class Webhooks {
  readonly #dispatcher: Dispatcher;

  constructor(private readonly deps: DispatcherDeps & { apps: Pick<Apps, "managedBy"> }) {
    this.#dispatcher = new Dispatcher(deps);
  }

  async list(caller: Caller, app: Maybe<string>): Promise<WebhookStatus[]> {
    const { store, apps, deployments } = this.deps;
    const { id: appId } = await apps.managedBy(caller, app);
    const statuses: WebhookStatus[] = [];
    for (const [webhook, { url }] of Object.entries((await deployments.latest(appId))?.declarations.webhooks ?? {})) {
      const key = { appId, webhook };
      const [{ secret }, pending] = [await stateOf(store, key), await readTotals(store, key, "pending")];
      statuses.push({ key, origin: new URL(url).origin, secret, pending });
    }
    return statuses;
  }

  /** Newest first. */
  async log(caller: Caller, { container, pending, first, after, ...ref }: LogRequest): Promise<LogPage> {
    const key = await this.#find(caller, ref);
    checkPageSize(first, "first", this.deps.settings);
    if (container != null && !isContainerId(container)) throw badInput("`container` must be an id here, not an alias.");
    if (after != null && !MESSAGE_ID.test(after))
      throw badInput("`after` is not a cursor that a page of deliveries gave.");
    const filter = { containerId: container ?? undefined, isPending: pending ?? undefined, past: after ?? undefined };
    const found = await readLog(this.deps.store, key, filter, first + 1, "desc");
    const items = found.slice(0, first).map((delivery) => ({ ...delivery, key }));
    return { items, cursor: items.at(-1)?.id ?? after ?? null, hasMore: found.length > first };
  }

  /** For a delivery that `log` or `resend` gave. Undefined if it has left the log since. */
  async payloadOf({ key, id, bytes }: LoggedDelivery, work: Work): Promise<Json | undefined> {
    work.hold(bytes);
    const payload = (await work.read(() => readPayloads(this.deps.store, key, [id]))).get(id);
    return payload === undefined ? undefined : JSON.parse(payload);
  }

  /** Sends a delivered message again, or tries a pending one's container at once. */
  async resend(caller: Caller, ref: WebhookRef, id: string): Promise<LoggedDelivery> {
    const key = await this.#find(caller, ref);
    const delivery = await this.deps.store.write(async (tx) => {
      const known = MESSAGE_ID.test(id) ? await readDelivery(tx, key, id) : undefined;
      if (!known) return undefined;
      await queueAgain(tx, key, id, Date.now());
      await setFirstDue(tx, key, known.containerId, Date.now());
      return readDelivery(tx, key, id);
    });
    if (!delivery)
      throw new TidemarkError("NOT_FOUND", `The log of ${quote(key.webhook)} has no message ${quote(id)}.`);
    this.#dispatcher.wake(key);
    return { ...delivery, key };
  }

  /** Resolves to the new secret. */
  async rotateSecret(caller: Caller, ref: WebhookRef): Promise<string> {
    const state = await changeState(this.deps.store, await this.#find(caller, ref), ({ secret }) => ({
      secret: newWebhookSecret(),
      previousSecret: secret,
      rotatedAt: Date.now(),
    }));
    return state.secret;
  }

  close(): Promise<void> {
    return this.#dispatcher.close();
  }

  async #find(caller: Caller, { app, webhook }: WebhookRef): Promise<WebhookKey> {
    const { id: appId } = await this.deps.apps.managedBy(caller, app);
    if (named((await this.deps.deployments.latest(appId))?.declarations.webhooks, webhook)) return { appId, webhook };
    throw new TidemarkError("NOT_FOUND", `The app ${quote(appId)} has no webhook ${quote(webhook)}.`);
  }
}

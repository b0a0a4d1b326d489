import { randomUUID } from "node:crypto";
import type { Deployments } from "../../engine/containers/deployments.ts";
import type { SyncEvents } from "../../engine/events.ts";
import type { Jobs } from "../../jobs.ts";
import type { Bus } from "../../store/bus.ts";
import { deleteDeliveries, readLog, strayWebhook } from "../../store/webhooks/deliveries.ts";
import { releaseLeases, type WebhookKey } from "../../store/webhooks/webhooks.ts";
import { Sender, type SenderDeps } from "./sender.ts";
import { webhooksOf } from "./stage.ts";
import { idsOf } from "./trimming.ts";

const TOPIC = "webhook";
const ROWS_AT_ONCE = 500;

export interface DispatcherDeps extends Omit<SenderDeps, "serverId"> {
  deployments: Deployments;
  events: SyncEvents;
  bus: Bus;
  jobs: Jobs;
}

/** Has a sender for each deployed webhook, and wakes it when there is something to send. */
export class Dispatcher {
  /** By `subjectOf`. */
  readonly #senders = new Map<string, Sender>();
  readonly #closing = new Set<Promise<void>>();
  readonly #serverId: string | undefined;
  #closed = false;

  constructor(private readonly deps: DispatcherDeps) {
    const { deployments, events, bus } = deps;
    this.#serverId = bus.shared ? randomUUID() : undefined;
    for (const { appId } of deployments.all()) this.#follow(appId);
    deployments.onChange((appId) => this.#follow(appId));
    bus.listen(TOPIC, (subject) => this.#senders.get(subject)?.wake());
    events.on("committed", (container) => {
      if (this.#senders.size === 0) return;
      for (const [webhook] of webhooksOf(deployments, container)) this.wake({ appId: container.appId, webhook });
    });
  }

  /** On whichever server has the webhook's lease. */
  wake(key: WebhookKey): void {
    this.#senders.get(subjectOf(key))?.wake();
    this.deps.bus.publish(TOPIC, subjectOf(key));
  }

  async close(): Promise<void> {
    const { store, logger } = this.deps;
    const serverId = this.#serverId;
    this.#closed = true;
    await Promise.all([...this.#closing, ...Array.from(this.#senders.values(), (sender) => sender.close())]);
    if (serverId === undefined || this.#senders.size === 0) return;
    await store
      .write((tx) => releaseLeases(tx, serverId))
      .catch((err: unknown) => logger.warn({ err }, "Could not hand the webhooks over to another server"));
  }

  #follow(appId: string): void {
    if (this.#closed) return;
    const names = Object.keys(this.deps.deployments.get(appId)?.declarations.webhooks ?? {});
    const declared = new Map(names.map((webhook) => [subjectOf({ appId, webhook }), { appId, webhook }]));
    for (const [subject, sender] of this.#senders) {
      if (!subject.startsWith(subjectOf({ appId, webhook: "" })) || declared.has(subject)) continue;
      this.#senders.delete(subject);
      const closing = sender.close().finally(() => this.#closing.delete(closing));
      this.#closing.add(closing);
    }
    for (const [subject, key] of declared) {
      const sender = this.#senders.get(subject) ?? new Sender({ ...this.deps, serverId: this.#serverId }, key);
      this.#senders.set(subject, sender);
      sender.wake();
    }
    this.deps.jobs.soon(`removed webhooks of ${appId}`, 1000, (signal) => this.#forgetRemoved(appId, signal));
  }

  async #forgetRemoved(appId: string, signal: AbortSignal): Promise<void> {
    const { store, deployments } = this.deps;
    while (!signal.aborted) {
      // What is queued after this time may be for a webhook that has just been put back.
      const checkedAt = Date.now();
      const declared = Object.keys((await deployments.latest(appId))?.declarations.webhooks ?? {});
      const webhook = await strayWebhook(store, appId, declared);
      if (webhook === undefined) return;
      const page = await readLog(store, { appId, webhook }, {}, ROWS_AT_ONCE, "asc");
      const ids = idsOf(page.filter(({ queuedAt }) => queuedAt < checkedAt));
      if (ids.length === 0) return;
      await store.write((tx) => deleteDeliveries(tx, { appId, webhook }, ids));
    }
  }
}

function subjectOf({ appId, webhook }: WebhookKey): string {
  return `${appId}/${webhook}`;
}

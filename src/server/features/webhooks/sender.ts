import { setMaxListeners } from "node:events";
import { named } from "../../../core/definition/lookup.ts";
import type { Budgets } from "../../access/budgets/index.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Deployments } from "../../engine/containers/deployments.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import type { Store } from "../../store/store.ts";
import {
  type Attempt,
  type Delivery,
  firstDue,
  park,
  pendingIn,
  readPayloads,
  saveAttempt,
  setFirstDue,
} from "../../store/webhooks/deliveries.ts";
import type { WebhookKey, WebhookState } from "../../store/webhooks/webhooks.ts";
import { Receiver } from "./receiver.ts";
import { changeState, secretsOf, stateOf } from "./state.ts";
import { idsOf, trim } from "./trimming.ts";

const CONTAINERS_AT_ONCE = 8;
/** A container's turn ends at the first of these. What it delivered is then recorded, so a crash repeats no more. */
const TURN = { messages: 200, bytes: 1024 * 1024, ms: 1000 };
/** Commits that come together share one look at the queue. */
const GATHER_MS = 20;
/** Longer while messages fail, since each look may then need a write. */
const GATHER_WHILE_FAILING_MS = 1000;
const ROWS_AT_ONCE = 500;
const LONGEST_RETRY_MS = 10 * 60_000;
/** The longest pause while a receiver takes nothing from any container. */
const LONGEST_REST_MS = 5000;
/** For a wake-up that was lost, a sender that crashed, and trimming. */
const LOOK_EVERY_MS = 10_000;
const TRIM_REST = 10;
/** A lease outlasts a turn by this much at least, and is renewed when it would not. */
const LEASE_MARGIN_MS = 2000;

export interface SenderDeps {
  settings: Settings;
  logger: Logger;
  store: Store;
  budgets: Budgets;
  deployments: Pick<Deployments, "get">;
  /** Names this server in leases. Undefined if no other can exist. */
  serverId: string | undefined;
}

/** Sends one webhook's messages: each container's in order, and several containers side by side. */
export class Sender {
  /** By container. */
  readonly #turns = new Map<string, Promise<void>>();
  readonly #stopping = new AbortController();
  #receiver: Receiver | undefined;
  #timer: NodeJS.Timeout | undefined;
  #lookAt = Number.POSITIVE_INFINITY;
  #looking: Promise<void> = Promise.resolve();
  /** While another server has the lease, or the receiver is given a rest. */
  #idleUntil = 0;
  #trimAt = 0;
  #failuresRunning = 0;

  constructor(
    private readonly deps: SenderDeps,
    private readonly key: WebhookKey,
  ) {
    setMaxListeners(2 * CONTAINERS_AT_ONCE, this.#stopping.signal);
  }

  wake(at = Date.now() + (this.#failuresRunning > 0 ? GATHER_WHILE_FAILING_MS : GATHER_MS)): void {
    const lookAt = Math.max(at, this.#idleUntil);
    if (lookAt >= this.#lookAt || this.#stopping.signal.aborted) return;
    this.#lookAt = lookAt;
    clearTimeout(this.#timer);
    const look = async (): Promise<void> => {
      this.#lookAt = Number.POSITIVE_INFINITY;
      this.wake(Date.now() + LOOK_EVERY_MS);
      await this.#look().catch((err: unknown) => this.#storeFailed(err));
    };
    this.#timer = setTimeout(() => {
      this.#looking = this.#looking.then(look);
    }, lookAt - Date.now()).unref();
  }

  /** A request that is under way is given up, and will be made again. */
  async close(): Promise<void> {
    this.#stopping.abort();
    clearTimeout(this.#timer);
    await this.#looking;
    await Promise.all(this.#turns.values());
    this.#receiver?.close();
  }

  async #look(): Promise<void> {
    const { store, deployments } = this.deps;
    const webhooks = deployments.get(this.key.appId)?.declarations.webhooks ?? {};
    const url = named(webhooks, this.key.webhook)?.url;
    if (url === undefined || this.#stopping.signal.aborted) return;
    if (Date.now() >= this.#trimAt) await this.#trim(Object.keys(webhooks).length);
    while (this.#turns.size < CONTAINERS_AT_ONCE && !this.#stopping.signal.aborted) {
      if (Date.now() < this.#idleUntil) return this.wake(0);
      const next = await firstDue(store, this.key, [...this.#turns.keys()], ROWS_AT_ONCE);
      if (!next[0]) return;
      const due = next.filter(({ dueAt }) => dueAt <= Date.now());
      if (due.length === 0) return this.wake(next[0].dueAt);
      await this.#startTurns(url, due);
    }
  }

  /** Parks the messages of a container whose first one waits to be tried again, all in one write. */
  async #startTurns(url: string, due: readonly { id: string; containerId: string }[]): Promise<void> {
    const { store } = this.deps;
    const blocked = new Set<string>();
    const ready: string[] = [];
    for (const containerId of new Set(due.map((message) => message.containerId))) {
      if (this.#turns.size + ready.length === CONTAINERS_AT_ONCE) break;
      const [first] = await pendingIn(store, this.key, containerId, 1);
      // Its first may have failed since `due` was read, and must then keep its time.
      if ((first?.dueAt ?? 0) <= Date.now()) ready.push(containerId);
      else if (!due.some(({ id }) => id === first?.id)) blocked.add(containerId);
    }
    const state = await this.#lease();
    if (!state || this.#stopping.signal.aborted) return;
    for (const containerId of ready) this.#startTurn(containerId, this.#receiverAt(url, state), secretsOf(state));
    const ids = due.flatMap(({ id, containerId }) => (blocked.has(containerId) ? id : []));
    if (ids.length > 0) await store.write((tx) => park(tx, this.key, ids));
  }

  /** Resolves to the webhook's state if this server may send for one more turn. */
  async #lease(): Promise<WebhookState | undefined> {
    const { store, settings, serverId } = this.deps;
    let state = await stateOf(store, this.key);
    if (serverId === undefined) return state;
    const needed = Math.ceil(TURN.ms + settings.webhookTimeoutSeconds * 1000 + LEASE_MARGIN_MS);
    const isOpen = ({ sender, leasedUntil }: WebhookState) => sender === serverId || leasedUntil <= Date.now();
    if (isOpen(state) && state.leasedUntil < Date.now() + needed) {
      const lease = () => ({ sender: serverId, leasedUntil: Date.now() + needed + LEASE_MARGIN_MS });
      state = await changeState(store, this.key, (locked) => (isOpen(locked) ? lease() : undefined));
    }
    if (state.sender === serverId) return state;
    // Not until the lease ends: a server that stops gives its own back.
    this.#idleUntil = Date.now() + LEASE_MARGIN_MS;
    return undefined;
  }

  /** Trimming may drop a message while it is being sent. Its receiver is then told of a gap that it does not have. */
  async #trim(webhooks: number): Promise<void> {
    const { store, settings, logger } = this.deps;
    const started = Date.now();
    const retentionMs = settings.webhookRetentionSeconds * 1000;
    this.#trimAt = started + Math.min(LOOK_EVERY_MS, retentionMs);
    const bounds = { bytes: settings.maxWebhookBytes / webhooks, since: started - retentionMs };
    const mayTrim = async () => (await this.#lease()) !== undefined;
    const dropped = await trim(store, this.key, bounds, mayTrim, this.#stopping.signal);
    // A large log takes time to add up.
    this.#trimAt += TRIM_REST * (Date.now() - started);
    if (dropped > 0) logger.warn({ ...this.key, dropped }, "A webhook is too far behind, and messages were dropped");
  }

  #receiverAt(url: string, { approvedUrls }: WebhookState): Receiver {
    const isApproved = approvedUrls.includes(url);
    if (this.#receiver?.address !== url || this.#receiver.isApproved !== isApproved) {
      this.#receiver?.close();
      this.#receiver = new Receiver(url, isApproved);
    }
    return this.#receiver;
  }

  #startTurn(containerId: string, receiver: Receiver, secrets: readonly string[]): void {
    const { appId, webhook } = this.key;
    // A payer of its own, so that a slow receiver's messages take no room from another's.
    const work = this.deps.budgets.startFor({ app: appId, user: `webhook:${appId}:${webhook}` });
    const stop = (): void => work.end();
    this.#stopping.signal.addEventListener("abort", stop);
    const turn = this.#takeTurn(containerId, receiver, secrets, work)
      .catch((err: unknown) => this.#storeFailed(err))
      .finally(() => {
        this.#stopping.signal.removeEventListener("abort", stop);
        work.end();
        this.#turns.delete(containerId);
        this.wake(0);
      });
    this.#turns.set(containerId, turn);
  }

  async #takeTurn(containerId: string, receiver: Receiver, secrets: readonly string[], work: Work): Promise<void> {
    const { store, settings } = this.deps;
    const { key } = this;
    const { signal } = this.#stopping;
    const endsAt = Date.now() + TURN.ms;
    const pending = await pendingIn(store, key, containerId, TURN.messages);
    const { batch, bytes } = firstOf(pending);
    await work.reserve(2 * bytes);
    const payloads = await readPayloads(store, key, idsOf(batch));
    const attempts: [Delivery, Attempt][] = [];
    for (const delivery of batch) {
      const payload = payloads.get(delivery.id);
      if (payload === undefined || signal.aborted || (attempts.length > 0 && Date.now() > endsAt)) break;
      const attempt = await receiver.send(delivery.id, payload, secrets, settings.webhookTimeoutSeconds * 1000, signal);
      if (attempt.lastError === null || !signal.aborted) attempts.push([delivery, attempt]);
      if (attempt.lastError !== null) break;
    }
    if (attempts.length > 0) await this.#record(containerId, attempts);
  }

  /** Only the last attempt can have failed. */
  async #record(containerId: string, attempts: readonly [Delivery, Attempt][]): Promise<void> {
    const { store, settings, logger } = this.deps;
    const { key } = this;
    const byStatus = new Map<string, { ids: string[]; attempt: Attempt }>();
    for (const [{ id }, attempt] of attempts) {
      const group = byStatus.get(`${attempt.lastStatus}`) ?? { ids: [], attempt };
      byStatus.set(`${attempt.lastStatus}`, group);
      group.ids.push(id);
    }
    const [last, { lastError }] = attempts.at(-1) as [Delivery, Attempt];
    const waitAfter = (failures: number, most: number): number =>
      Math.ceil(Math.min(settings.webhookRetryMs * 2 ** (failures - 1), most) * (0.75 + Math.random() / 4));
    await store.write(async (tx) => {
      for (const { ids, attempt } of byStatus.values()) await saveAttempt(tx, key, ids, attempt);
      const waitMs = lastError === null ? 0 : waitAfter(last.attempts + 1, LONGEST_RETRY_MS);
      await setFirstDue(tx, key, containerId, Date.now() + waitMs);
    });
    this.#failuresRunning = lastError === null ? 0 : this.#failuresRunning + 1;
    if (this.#failuresRunning === 1) logger.warn({ ...key, cause: lastError }, "A webhook's message was not delivered");
    // Each container backs off by itself, but a dead receiver with many of them must not be called without end.
    const rounds = Math.floor(this.#failuresRunning / CONTAINERS_AT_ONCE);
    if (rounds > 0) this.#idleUntil = Date.now() + waitAfter(rounds, LONGEST_REST_MS);
  }

  #storeFailed(err: unknown): void {
    if (this.#stopping.signal.aborted) return;
    this.deps.logger.warn({ err, ...this.key }, "Could not send a webhook's messages, and will try again");
    this.#idleUntil = Date.now() + 1000;
    this.wake();
  }
}

/** As many as fit one turn, and always one. */
function firstOf(pending: readonly Delivery[]): { batch: Delivery[]; bytes: number } {
  const batch: Delivery[] = [];
  let bytes = 0;
  for (const delivery of pending) {
    if (batch.length > 0 && bytes + delivery.bytes > TURN.bytes) break;
    batch.push(delivery);
    bytes += delivery.bytes;
  }
  return { batch, bytes };
}

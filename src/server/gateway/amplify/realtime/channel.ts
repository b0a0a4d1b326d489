import type { Work } from "../../../access/budgets/work.ts";
import type { Caller } from "../../../access/caller.ts";
import type { Opened } from "../../../engine/containers/directory.ts";
import { visitChanges } from "../../../features/amplify/api/changes.ts";
import type { ModelBackend } from "../../../features/amplify/api/context.ts";
import { followRows, type RowEvent, type RowSubscription, type Tables } from "../../../features/amplify/api/events.ts";
import { positionBefore } from "../../../store/amplify/positions.ts";
import type { ReadTransaction } from "../../../store/store.ts";

export interface Listener {
  subscription: RowSubscription;
  send(event: RowEvent): Promise<void>;
}

/** Runs a task once the socket's earlier tasks are done. */
export type InTurn = (task: () => Promise<void>) => Promise<void>;

const REPLAY_CHUNK = 500;

/**
 * One caller's subscriptions on one socket. They share one walk of the feed, because DataStore compares no versions:
 * an onCreate that overtook an onDelete would bring the row back.
 */
export class Channel {
  readonly listeners = new Map<string, Listener>();
  /** Changes up to here have been sent, or came before the channel. */
  #position: number;
  #replayFrom: { position: number; time: number; foundAt: number } | undefined;

  constructor(
    private readonly backend: ModelBackend,
    private readonly caller: Caller,
    private readonly opened: Opened,
    private readonly tables: Tables,
    /** The channel ends it. */
    private readonly work: Work,
  ) {
    this.#position = opened.container.position;
  }

  /** Settles when the channel is closed, or when it can no longer promise every event. */
  async run(inTurn: InTurn): Promise<void> {
    const batches = followRows(this.backend, this.caller, this.opened, this.tables, this.work);
    for await (const batch of batches) {
      await inTurn(async () => {
        for (const event of batch.events) {
          await this.work.pace();
          for (const { subscription, send } of this.listeners.values()) {
            if (subscription.wants(event, batch.knownThrough)) await send(event);
          }
        }
        this.#position = batch.position;
      });
    }
  }

  /** Sends the last moments' changes, since DataStore does not wait for its subscriptions before it syncs. */
  async replay({ subscription, send }: Listener): Promise<void> {
    const { position: since, time } = await this.#replayStart(subscription.opened);
    const { table, opened } = subscription;
    for (let after = since; after < this.#position && !this.work.hasEnded; ) {
      const events: RowEvent[] = [];
      const range = { after, since, through: this.#position, expected: REPLAY_CHUNK };
      let room = this.backend.settings.maxPageBytes;
      const work = this.work.part();
      const readChunk = (tx: ReadTransaction) =>
        visitChanges(tx, { ...opened, caller: this.caller, work }, table, range, (row, record) => {
          if (events.length === REPLAY_CHUNK || room < 0) return false;
          const event = { table, row, record, shareKey: {} };
          if (!subscription.wants(event, time - 1)) return true;
          room -= record?.row.data.length ?? 0;
          return events.push(event) > 0;
        });
      // It cannot wait for room: the channel's own page may hold it, and that waits for this socket's turn.
      after = await work.read(() => this.backend.store.snapshot(readChunk));
      work.hold(this.backend.settings.maxPageBytes - room);
      for (const event of events) await send(event);
      work.end();
    }
  }

  close(): void {
    this.work.end();
  }

  /** DataStore starts all its subscriptions at once, so they share one search. */
  async #replayStart({ container }: Opened): Promise<{ position: number; time: number }> {
    const { store, settings } = this.backend;
    const now = Date.now();
    if (!this.#replayFrom || now - this.#replayFrom.foundAt > 1000) {
      const time = now - settings.realtimeReplaySeconds * 1000;
      this.#replayFrom = { position: await positionBefore(store, container, time), time, foundAt: now };
    }
    return this.#replayFrom;
  }
}

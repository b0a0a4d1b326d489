import { newRxError, type RxCollection, type WithDeleted } from "rxdb";
import { type RxReplicationState, replicateRxCollection } from "rxdb/plugins/replication";
import { Observable } from "rxjs";
import { TidemarkError } from "../../core/errors.ts";
import type { Filter, JsonObject } from "../../core/model.ts";
import { type Access, serverOf } from "./access.ts";
import { Documents } from "./documents.ts";
import { Outbox } from "./outbox.ts";
import { type Checkpoint, Puller } from "./puller.ts";
import { type LostEdit, Pusher } from "./pusher.ts";
import { Remote } from "./remote.ts";
import { watch } from "./wake-ups.ts";

export type { Checkpoint, LostEdit };

export interface ReplicationOptions<Doc> extends Access {
  collection: RxCollection<Doc>;
  /** A container's id or alias. An unused alias is created. */
  container: string;
  /** The collection's name on the server. Default: its name in RxDB. */
  remoteCollection?: string;
  /** Replicates only the records that match. One that stops matching is removed from the device. */
  filter?: Filter;
  /** Told of each edit that was refused, and of each value that lost a merge. */
  onLostEdit?: (lost: LostEdit<WithDeleted<Doc>>) => void;
  /** Documents in one pull or push. Default 500. */
  batchSize?: number;
  /** The rest are passed to RxDB's `replicateRxCollection`. */
  live?: boolean;
  retryTime?: number;
  autoStart?: boolean;
  waitForLeadership?: boolean;
  replicationIdentifier?: string;
}

/** Replicates an RxDB collection with a Tidemark collection, both ways and live. */
export function replicateTidemark<Doc>(options: ReplicationOptions<Doc>): RxReplicationState<Doc, Checkpoint> {
  const { container, batchSize = 500, live, retryTime = 5000, autoStart, waitForLeadership } = options;
  const collection = options.collection as RxCollection;
  const name = options.remoteCollection ?? collection.name;
  if (collection.schema.jsonSchema.attachments) {
    throw new TidemarkError(
      "BAD_INPUT",
      `The collection "${collection.name}" has attachments, which are not replicated.`,
    );
  }

  const stop = new AbortController();
  const remote = new Remote(serverOf(options), stop.signal, container, name, collection);
  const outbox = new Outbox(remote);
  const documents = new Documents(collection);
  const pushesSettled = async () => state.internalReplicationState?.streamQueue.up;
  const puller = new Puller(remote, outbox, documents, options.filter, pushesSettled);
  const pusher = new Pusher(remote, outbox, documents, (lost) => {
    // In a task of its own, so that a listener that throws cannot fail the push.
    queueMicrotask(() => options.onLostEdit?.(lost as LostEdit<WithDeleted<Doc>>));
    // A limit may be a proxy's, which the app's author does not expect and must hear of without `onLostEdit`.
    if (lost.error?.code !== "LIMIT_EXCEEDED") return;
    const errors = [{ name: "TidemarkError", message: lost.error.message }];
    state.subjects.error.next(newRxError("RC_PUSH", { errors, direction: "push" }));
  });
  pusher.onWritten = (record) => puller.notePush(record);

  const state: RxReplicationState<JsonObject, Checkpoint> = replicateRxCollection<JsonObject, Checkpoint>({
    replicationIdentifier: options.replicationIdentifier ?? `tidemark/${container}/${name}`,
    collection,
    live,
    retryTime,
    autoStart,
    waitForLeadership,
    pull: {
      batchSize,
      handler: (checkpoint, limit) => puller.pull(checkpoint, limit),
      stream$: new Observable((stream) => void watch(remote, retryTime, stop.signal, () => stream.next("RESYNC"))),
    },
    push: { batchSize, handler: (rows) => pusher.push(rows) },
  });
  state.canceled$.subscribe((canceled) => canceled && stop.abort());
  return state as unknown as RxReplicationState<Doc, Checkpoint>;
}

import { compileFilter } from "../core/filter.ts";
import { ENTRIES_COLLECTION } from "../core/model.ts";
import { toFilter } from "../core/where.ts";
import { UpdateSettingsDocument } from "../protocol/operations.generated.ts";
import { createQueue } from "../protocol/timing.ts";
import type { Collection, CollectionOptions } from "./api/collection.ts";
import type { Container, ContainerStatus, OpenOptions, Progress, SyncScope } from "./api/container.ts";
import { hasCode } from "./errors.ts";
import { Listeners, stable, tell } from "./listeners.ts";
import { opaque } from "./opaque.ts";
import { createCatalog } from "./query/catalog.ts";
import { badgeOf } from "./records/badges.ts";
import { onChange } from "./records/change-events.ts";
import { LiveCollection } from "./records/collection.ts";
import type { Host } from "./records/host.ts";
import { conflictView, rejectionView } from "./records/issues.ts";
import { keyValuesOf } from "./records/key-values.ts";
import { transact } from "./records/transaction.ts";
import { resetEntry } from "./replica/entries.ts";
import { createJournal } from "./replica/journal.ts";
import { Replica } from "./replica/replica.ts";
import { readSnapshot, writeSnapshot } from "./replica/snapshot.ts";
import type { Session } from "./session.ts";
import { can } from "./sharing/abilities.ts";
import { lazySharing } from "./sharing/lazy.ts";
import { createHeldCommits } from "./sync/held-commits.ts";
import { createSyncer } from "./sync/syncer.ts";

export interface OpenContainer extends Container {
  readonly host: Host;
  /** Another tab has learned that access may have changed. */
  hearOfAccess(): void;
  close(reason?: Error): Promise<void>;
}

/** `onActivity` is called when the container starts, stops or closes. Its journal is yet to be loaded. */
export function createContainer(
  session: Session,
  ref: string,
  options: OpenOptions,
  onActivity: () => void,
): OpenContainer {
  const { partition, report, limits, owner } = session;
  const replica = new Replica(report);
  const { outbox, changed, rejections, conflicts } = replica;
  const journal = createJournal(partition, ref, replica, { onBroken: close, onRecovered: () => syncer.loaded() });
  const heldCommits = createHeldCommits(replica);
  const access = new Listeners(report);
  const progress = new Listeners<Progress>(report);
  function accessChanged(): void {
    access.emit();
    partition.tabs?.post({ access: ref });
  }
  const syncer = createSyncer(
    { session, replica, journal, heldCommits, accessChanged, progress: (step) => progress.emit(step) },
    ref,
    options,
  );
  const catalog = createCatalog(replica, limits);
  const host: Host = { session, replica, journal, heldCommits, accessChanged, catalog, syncer };
  const collections = new Map<string, LiveCollection>();
  /** Transactions take turns, so that one's reads are not overtaken by another's writes. */
  const inTurn = createQueue();
  let status: ContainerStatus | undefined;

  function readStatus(): ContainerStatus {
    const { complete, revision, description, app } = replica.meta;
    const error = syncer.error();
    status = stable(status, {
      pending: outbox.pending,
      rejections: rejections.size,
      conflicts: conflicts.size,
      complete,
      enabled: description?.syncSettings.enabled !== false && !hasCode(error, "SYNC_DISABLED"),
      revision,
      role: description?.role,
      error,
      upgradeRequired: app?.upgradeRequired,
    });
    return status;
  }

  /** The schema and `coalesce` are the collection's, and reach every handle and transaction. The mode is one handle's. */
  function collection(name: string, given: CollectionOptions = {}): LiveCollection {
    const { schema, coalesce, indexes = [], relations, mode } = given;
    const shared = collections.get(name) ?? new LiveCollection(host, name, {});
    collections.set(name, shared);
    if (schema) shared.options.schema = schema;
    if (coalesce !== undefined) shared.options.coalesce = coalesce;
    for (const field of indexes) catalog.index(name, field);
    if (relations) catalog.relate(name, relations);
    return mode ? new LiveCollection(host, name, { ...shared.options, mode }) : shared;
  }

  /** The cursor stays: the server then says whether it expired for the scope alone, or for a restore too. */
  async function setScope(wanted: SyncScope | null): Promise<void> {
    const entryOf = (name: string) => ({
      collection: name,
      filter: wanted?.[name] === true ? null : toFilter(wanted?.[name]),
    });
    const scope = wanted && Object.keys(wanted).sort().map(entryOf);
    for (const { filter } of scope ?? []) compileFilter(filter, limits);
    await journal.append(() =>
      JSON.stringify(scope) === JSON.stringify(replica.meta.scope)
        ? []
        : [{ t: "meta", meta: { scope, complete: false } }],
    );
  }

  function on(event: string, listener: (value: never) => void) {
    const hear = listener as (value: unknown) => void;
    const first = readStatus();
    if (event === "change") return onChange(replica, undefined, hear);
    if (event === "progress") return progress.add(hear);
    if (event === "access") {
      let known = replica.meta.description ?? replica.meta.refused;
      const stops = [
        access.add(hear),
        changed.add(() => {
          const before = known;
          known = replica.meta.description ?? replica.meta.refused;
          if (known !== before) hear(undefined);
        }),
      ];
      return () => {
        for (const stop of stops) stop();
      };
    }
    if (event === "status") return changed.follow(readStatus, (next) => next !== first && hear(next));
    return replica.answered.add((entry) => {
      const news =
        event === "conflict"
          ? entry.conflicts?.map((conflict) => conflictView(host, conflict))
          : entry.rejections?.map((rejection) => rejectionView(host, rejection));
      // Once the entries that came with this one are applied too.
      for (const each of news ?? []) queueMicrotask(() => tell(hear, each, report));
    });
  }

  function close(reason?: Error): Promise<void> {
    syncer.close(reason);
    onActivity();
    return journal.close(reason);
  }

  const container: OpenContainer = {
    ...lazySharing(host, () => container),
    can: (ability, name) => can(replica.meta, ability, name),
    hearOfAccess: () => access.emit(),
    host,
    ref,
    get id() {
      return replica.meta.description?.id;
    },
    get deviceId() {
      return replica.meta.deviceId;
    },
    get status() {
      return readStatus();
    },
    collection: collection as <T>(name: string, given?: unknown) => Collection<T>,
    keyValues: (given) => keyValuesOf(collection(ENTRIES_COLLECTION, given)),
    transaction: (run, given = {}) => inTurn(() => transact(host, (name) => collection(name).options, run, given)),
    setScope,
    on,
    close,
    start() {
      syncer.start();
      onActivity();
    },
    stop() {
      syncer.stop();
      onActivity();
    },
    sync: syncer.sync,
    push: syncer.push,
    pull: syncer.pull,
    pendingCount: () => outbox.pending,
    async discardPending() {
      let keys: string[] = [];
      await journal.append(() => {
        const neverSent = outbox.saved().filter(({ sequence }) => sequence === undefined);
        keys = neverSent.map(({ nonce }) => nonce);
        return [{ t: "forget", keys }];
      });
      return keys.length;
    },
    async clear() {
      const blobs = partition.blobs(ref);
      await journal.append(() => [resetEntry({ scope: replica.meta.scope, app: replica.meta.app })]);
      for (const key of await blobs.keys()) await blobs.delete(key);
    },
    updateSyncSettings: (input) => syncer.configure(UpdateSettingsDocument, { input }),
    saveSnapshot: () => journal.refresh().then(() => writeSnapshot(replica, owner, ref)),
    async loadSnapshot(snapshot) {
      await journal.append(() => readSnapshot(snapshot, owner, ref, replica));
      syncer.loaded();
    },
    conflicts: () => [...conflicts.values()].map((conflict) => conflictView(host, conflict)),
    // A record that a restore lost comes before the edits that were rejected for lack of it.
    rejections: () =>
      [...rejections.values()]
        .sort((a, b) => Number(b.code === "RESTORED") - Number(a.code === "RESTORED"))
        .map((rejection) => rejectionView(host, rejection)),
    badge: (target = {}) => badgeOf(replica, target),
    observeBadge: (target, listener) => changed.follow(() => badgeOf(replica, target), listener),
  };
  return opaque(container, "Container");
}

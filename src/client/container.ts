import { compileFilter } from "../core/filter.ts";
import { type Badge, ENTRIES_COLLECTION } from "../core/model.ts";
import type { Collection, CollectionOptions, KeyValues } from "./api/collection.ts";
import type * as Api from "./api/container.ts";
import type { Mode, Unsubscribe } from "./api/query.ts";

import { hasCode } from "./errors.ts";
import { Listeners, stable, tell } from "./listeners.ts";
import { Catalog } from "./query/catalog.ts";
import { Remote } from "./query/remote.ts";
import { toFilter } from "./query/where.ts";
import { badgeOf } from "./records/badges.ts";
import { onChange } from "./records/change-events.ts";
import { LiveCollection } from "./records/collection.ts";
import type { Host } from "./records/host.ts";
import { conflictView, rejectionView } from "./records/issues.ts";
import { keyValuesOf } from "./records/key-values.ts";
import { transact } from "./records/transaction.ts";
import { resetEntry } from "./replica/entries.ts";
import { Journal } from "./replica/journal.ts";
import { Replica } from "./replica/replica.ts";
import { readSnapshot, writeSnapshot } from "./replica/snapshot.ts";

import type { Session } from "./session.ts";
import { Holds } from "./sync/holds.ts";
import { Syncer } from "./sync/syncer.ts";
import { Queue } from "./timing.ts";
import { UpdateSettingsDocument } from "./transport/operations.generated.ts";

export class OpenContainer implements Api.Container {
  readonly host: Host;

  /** Set once the app has it. Opening it again does not undo a `stop`. */
  opened = false;

  readonly #replica: Replica;
  readonly #progress: Listeners<Api.Progress>;
  readonly #collections = new Map<string, { collection: Collection; options: CollectionOptions }>();
  readonly #transactions = new Queue();
  #status: Api.ContainerStatus | undefined;

  /** `onActivity` is called when the container starts, stops or closes. */
  constructor(
    session: Session,
    readonly ref: string,
    options: Api.OpenOptions,
    private readonly onActivity: () => void,
  ) {
    const replica = new Replica(session.report);
    const journal = new Journal(session.partition, ref, replica, (error) => void this.close(error));
    const progress = (value: Api.Progress) => this.#progress.emit(value);
    const syncer = new Syncer({ session, replica, journal, holds: new Holds(replica), progress }, ref, options);
    const catalog = new Catalog(replica, session.limits);
    this.#replica = replica;
    this.#progress = new Listeners(session.report);
    this.host = { session, journal, catalog, syncer, remote: new Remote(syncer, catalog) };
  }

  async load(): Promise<this> {
    await this.host.journal.load();
    this.#inherit();
    return this;
  }

  get id(): string | undefined {
    return this.#replica.meta.description?.id;
  }

  get deviceId(): string {
    return this.#replica.meta.deviceId;
  }

  get status(): Api.ContainerStatus {
    const { meta, outbox, rejections, conflicts } = this.#replica;
    const { error } = this.host.syncer;
    this.#status = stable(this.#status, {
      pending: outbox.pending,
      rejections: rejections.size,
      conflicts: conflicts.size,
      complete: meta.complete,
      enabled: meta.description?.syncSettings.enabled !== false && !hasCode(error, "SYNC_DISABLED"),
      revision: meta.revision,
      role: meta.description?.role,
      error,
    });
    return this.#status;
  }

  collection<T>(name: string, given?: CollectionOptions<T>): Collection<T> {
    const { host } = this;
    const known = this.#collections.get(name);
    if (known && !given) return known.collection as Collection<T>;
    const options = (given ?? {}) as CollectionOptions;
    // The schema is the collection's, and reaches every handle and transaction. The mode is this handle's alone.
    const shared = known?.options ?? {};
    if (options.schema) shared.schema = options.schema;
    if (!known) this.#collections.set(name, { collection: new LiveCollection(host, name, shared), options: shared });
    for (const field of options.indexes ?? []) host.catalog.index(name, field);
    if (options.relations) host.catalog.relate(name, options.relations);
    if (!options.mode) return this.collection(name);
    return new LiveCollection(host, name, { ...shared, mode: options.mode }) as Collection as Collection<T>;
  }

  keyValues<V>(options?: { mode?: Mode }): KeyValues<V> {
    return keyValuesOf(this.collection(ENTRIES_COLLECTION, options));
  }

  /** Transactions take turns, so that one's reads are not overtaken by another's writes. */
  transaction<R>(run: (transaction: Api.Transaction) => R | Promise<R>, options: Api.TransactionOptions = {}) {
    const optionsOf = (name: string) => this.#collections.get(name)?.options ?? {};
    return this.#transactions.run(() => transact(this.host, optionsOf, run, options));
  }

  start(): void {
    this.host.syncer.start();
    this.onActivity();
  }

  stop(): void {
    this.host.syncer.stop();
    this.onActivity();
  }

  sync(): Promise<void> {
    return this.host.syncer.sync();
  }

  push(): Promise<void> {
    return this.host.syncer.push();
  }

  pull(): Promise<void> {
    return this.host.syncer.pull();
  }

  pendingCount(): number {
    return this.#replica.outbox.pending;
  }

  async discardPending(): Promise<number> {
    const { commits, unsaved } = this.#replica.outbox;
    let keys: string[] = [];
    await this.host.journal.append(() => {
      keys = [...commits.values()]
        .filter((commit) => !commit.sequence && !unsaved.has(commit))
        .map(({ nonce }) => nonce);
      return [{ t: "forget", keys }];
    });
    return keys.length;
  }

  async clear(): Promise<void> {
    await this.host.journal.append(() => [resetEntry({ scope: this.#replica.meta.scope })]);
    const blobs = this.host.session.partition.blobs(this.ref);
    for (const key of await blobs.keys()) await blobs.delete(key);
  }

  /** The cursor stays: the server then says whether it expired for the scope alone, or for a restore too. */
  async setScope(wanted: Api.SyncScope | null): Promise<void> {
    const scope =
      wanted &&
      Object.keys(wanted)
        .sort()
        .map((collection) => ({
          collection,
          filter: wanted[collection] === true ? null : toFilter(wanted[collection]),
        }));
    for (const { filter } of scope ?? []) compileFilter(filter, this.host.session.limits);
    await this.host.journal.append(() => {
      const same = JSON.stringify(scope) === JSON.stringify(this.#replica.meta.scope);
      return same ? [] : [{ t: "meta", meta: { scope, complete: false } }];
    });
  }

  async updateSyncSettings(input: Api.SyncSettingsInput): Promise<void> {
    const { remote, syncer } = this.host;
    await remote.request(UpdateSettingsDocument, { input });
    await syncer.describer.renew(syncer.signal);
    syncer.auto?.wake();
  }

  async saveSnapshot(): Promise<string> {
    await this.host.journal.refresh();
    return writeSnapshot(this.#replica, this.host.session.owner, this.ref);
  }

  async loadSnapshot(snapshot: string): Promise<void> {
    const { journal, session, syncer } = this.host;
    await journal.append(() => readSnapshot(snapshot, session.owner, this.ref, this.#replica));
    this.#inherit();
    syncer.describer.doubt();
    syncer.auto?.wake();
  }

  conflicts(): Api.FieldConflict[] {
    return Array.from(this.#replica.conflicts.values(), (conflict) => conflictView(this.host, conflict));
  }

  rejections(): Api.Rejection[] {
    return Array.from(this.#replica.rejections.values(), (rejection) => rejectionView(this.host, rejection));
  }

  badge(target: Api.BadgeTarget = {}): Badge | undefined {
    return badgeOf(this.#replica, target);
  }

  observeBadge(target: Api.BadgeTarget, listener: (badge: Badge | undefined) => void): Unsubscribe {
    return this.#replica.changed.follow(() => this.badge(target), listener);
  }

  on<E extends keyof Api.ContainerEvents>(event: E, listener: (value: Api.ContainerEvents[E]) => void): Unsubscribe {
    const { host } = this;
    const replica = this.#replica;
    const hear = listener as (value: unknown) => void;
    if (event === "change") return onChange(replica, undefined, hear);
    if (event === "progress") return this.#progress.add(hear);
    if (event === "status") {
      const first = this.status;
      return replica.changed.follow(
        () => this.status,
        (status) => status !== first && hear(status),
      );
    }
    return replica.answered.add(({ conflicts = [], rejections = [] }) => {
      const news =
        event === "conflict"
          ? conflicts.map((conflict) => conflictView(host, conflict))
          : rejections.map((rejection) => rejectionView(host, rejection));
      // Once the entries that came with this one are applied too.
      for (const each of news) queueMicrotask(() => tell(hear, each, replica.report));
    });
  }

  async close(reason?: Error): Promise<void> {
    const { syncer, journal } = this.host;
    if (!syncer.signal.aborted) syncer.close(reason);
    this.onActivity();
    await journal.close(reason);
  }

  #inherit(): void {
    this.host.syncer.pusher.inherited = new Set(this.#replica.outbox.commits.keys());
  }
}

import type { RecordKey, Role } from "../../../core/model.ts";
import type { Caller } from "../../access/caller.ts";
import type { Container } from "../../store/container.ts";
import { endEpoch, type LockedContainer, randomTag, saveHead } from "../../store/containers.ts";
import { type PushingDevice, readPushingDevices } from "../../store/devices.ts";
import { addToCounts, saveRecords, visitByKey } from "../../store/records.ts";
import { changeRetained, retainedSize } from "../../store/retained.ts";
import type { WriteTransaction } from "../../store/store.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { Commit, Write } from "../model.ts";
import type { CommitStage } from "../stages.ts";

/** One locked container within one transaction: the commits accepted so far, and the records read for them. */
export class Ledger {
  /** As it was when locked. */
  readonly start: Container;
  /** With all accepted commits. */
  container: Container;
  /** The time of every commit in this transaction. It never goes back, whatever the clock does. */
  readonly now: number;
  stages: readonly CommitStage[];
  readonly commits: Commit[] = [];
  /** The last sequence number of each device that pushed. */
  readonly sequences = new Map<string, number>();
  /** Run once the transaction is on disk. */
  readonly afterwards: (() => void)[] = [];
  /** The size of the records held in memory. */
  heldBytes = 0;

  /** By collection, then id. Null for a record that does not exist. */
  readonly #known = new Map<string, Map<string, StoredRecord | null>>();
  /** Null for a device that has never been seen. */
  readonly #pushers = new Map<string, PushingDevice | null>();
  readonly #epoch: string;
  #flushed = 0;
  #saved: Container;

  /** `lastSeen` is the container as this server last left it. */
  constructor(
    readonly tx: WriteTransaction,
    { container, incarnation }: LockedContainer,
    lastSeen: Container | undefined,
    private readonly allStages: readonly CommitStage[],
  ) {
    this.start = this.container = this.#saved = container;
    this.now = Math.max(Date.now(), container.lastChangedAt);
    this.stages = stagesFor(container, allStages);
    const wentBack = lastSeen?.epoch === container.epoch && lastSeen.position > container.position;
    const unbroken = container.epoch.startsWith(incarnation) && !wentBack;
    this.#epoch = unbroken ? container.epoch : incarnation + randomTag();
  }

  reconfigured(container: Container): void {
    this.container = container;
    this.stages = stagesFor(container, this.allStages);
  }

  /** The record if it has been loaded and exists. */
  peek({ collection, id }: RecordKey): StoredRecord | undefined {
    return this.#known.get(collection)?.get(id) ?? undefined;
  }

  /** Reads the records that are not yet known. False if they hold more than `maxBytes`. */
  async load(keys: readonly RecordKey[], maxBytes: number): Promise<boolean> {
    const missing = keys.filter(({ collection, id }) => !this.#known.get(collection)?.has(id));
    if (missing.length === 0) return true;
    const ceiling = this.heldBytes + maxBytes;
    const complete = await visitByKey(this.tx, this.container, missing, (record) => {
      this.#know(record, record);
      this.heldBytes += record.row.data.length;
      return this.heldBytes <= ceiling;
    });
    if (!complete) return false;
    for (const key of missing) if (!this.peek(key)) this.#know(key, null);
    return true;
  }

  /** Reads ahead for `takePusher`, in one statement. */
  async loadPushers(ids: readonly string[]): Promise<void> {
    if (ids.length === 0) return;
    const devices = await readPushingDevices(this.tx, this.container.id, ids);
    for (const id of ids) this.#pushers.set(id, null);
    for (const device of devices) this.#pushers.set(device.id, device);
  }

  /** What was read ahead is given only once, since the push then changes it. */
  async takePusher(id: string): Promise<PushingDevice | undefined> {
    if (!this.#pushers.has(id)) await this.loadPushers([id]);
    const device = this.#pushers.get(id);
    this.#pushers.delete(id);
    return device ?? undefined;
  }

  /** Makes the writes a commit, unless there are none, and returns the revision. */
  accept(writes: ReadonlyMap<string, Write>, caller: Caller, deviceId: string | null, role: Role = "NONE"): number {
    if (writes.size === 0) return this.container.revision;
    let { bytes, position } = this.container;
    for (const { before, after } of writes.values()) {
      this.#know(after, after);
      this.heldBytes += after.row.data.length;
      bytes += liveBytes(after) - liveBytes(before?.asStored ?? before);
      position = after.position;
    }
    const revision = this.container.revision + 1;
    this.container = { ...this.container, revision, position, bytes, epoch: this.#epoch, lastChangedAt: this.now };
    this.commits.push({ revision, caller, role, deviceId, writes: [...writes.values()] });
    return revision;
  }

  /** Writes what has been accepted, so that reads in this transaction see it. */
  async flush(): Promise<void> {
    const { tx, container } = this;
    if (container === this.#saved) return;
    const commits = this.commits.slice(this.#flushed);
    if (commits.length > 0) {
      await saveRecords(tx, container.id, latestRecords(commits));
      await addToCounts(tx, container.id, countChanges(commits));
      await changeRetained(tx, container.id, tombstoneGrowth(commits));
    }
    if (container.epoch !== this.#saved.epoch && this.#saved.position > 0) await endEpoch(tx, this.#saved);
    await saveHead(tx, container);
    if (commits.length > 0) for (const stage of this.stages) await stage.persist?.(tx, container, commits);
    this.#flushed = this.commits.length;
    this.#saved = container;
  }

  /** Flushes and lets go of the records, for work that is too large to hold. `commits` is then incomplete. */
  async release(): Promise<void> {
    await this.flush();
    this.#known.clear();
    this.commits.length = this.#flushed = this.heldBytes = 0;
  }

  #know({ collection, id }: RecordKey, record: StoredRecord | null): void {
    const records = this.#known.get(collection);
    if (records) records.set(id, record);
    else this.#known.set(collection, new Map([[id, record]]));
  }
}

function stagesFor(container: Container, stages: readonly CommitStage[]): CommitStage[] {
  return stages.filter((stage) => stage.appliesTo?.(container) ?? true);
}

/** Each record's last state, in the order of positions. */
export function latestRecords(commits: readonly Commit[]): StoredRecord[] {
  const records: StoredRecord[] = [];
  const superseded = new Set<number>();
  for (const { writes } of commits) {
    for (const { before, after } of writes) {
      records.push(after);
      if (before) superseded.add(before.position);
    }
  }
  return superseded.size === 0 ? records : records.filter(({ position }) => !superseded.has(position));
}

function countChanges(commits: readonly Commit[]): Map<string, number> {
  const changes = new Map<string, number>();
  for (const { writes } of commits) {
    for (const { before, after } of writes) {
      const change = Number(!after._deleted) - Number(before !== undefined && !before._deleted);
      if (change !== 0) changes.set(after.collection, (changes.get(after.collection) ?? 0) + change);
    }
  }
  return changes;
}

function tombstoneGrowth(commits: readonly Commit[]): number {
  const sizeOf = (record: StoredRecord | undefined) => (record?._deleted ? retainedSize(record.row.data) : 0);
  let growth = 0;
  for (const { writes } of commits)
    for (const { before, after } of writes) growth += sizeOf(after) - sizeOf(before?.asStored ?? before);
  return growth;
}

function liveBytes(record: StoredRecord | undefined): number {
  return record && !record._deleted ? Buffer.byteLength(record.row.data) : 0;
}

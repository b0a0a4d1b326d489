import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Badge, RecordKey } from "../../../core/model.ts";
import { checkName } from "../../../core/values.ts";
import { Lanes } from "../../access/budgets/lanes.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import type { Settings } from "../../settings/index.ts";
import type { Bus } from "../../store/bus.ts";
import type { Container } from "../../store/container.ts";
import { readDevice, readRejections } from "../../store/devices.ts";
import { readAfter, readRecords } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import type { Commits } from "../commit/commits.ts";
import { RejectedRecords } from "../commit/rejected-records.ts";
import type { Directory, Opened } from "../containers/directory.ts";
import { type Devices, requireOwnDevice } from "../devices.ts";
import { heldBack } from "../pull/held-back.ts";
import type { PathResolver } from "../stages.ts";
import { checkTarget, type Target } from "../target.ts";
import type { Feed } from "./feed.ts";
import type { Waiters } from "./waiters.ts";

type Covers = (key: RecordKey) => boolean | Promise<boolean>;

interface BadgesDeps {
  settings: Settings;
  store: Store;
  paths: PathResolver;
  bus: Pick<Bus, "shared">;
  directory: Directory;
  commits: Commits;
  devices: Devices;
  feed: Feed;
  waiters: Waiters;
}

/** Badges are derived when asked for, from a device's rejections and from what it has been sent. */
export class Badges {
  /** Each commit wakes every follower, and a look may search the whole container. */
  readonly #looks = Lanes.sharing(8);

  constructor(private readonly deps: BadgesDeps) {}

  /** Null while badging is off. Owners may ask about any device, others about their own. */
  read(caller: Caller, ref: string, deviceId: string, target: Target, work: Work): Promise<Badge | null> {
    return this.#looks.run(work, () => this.#derive(caller, ref, deviceId, target, work));
  }

  async #derive(caller: Caller, ref: string, deviceId: string, target: Target, work: Work): Promise<Badge | null> {
    const { store, settings } = this.deps;
    checkName(deviceId, "A device id", settings);
    await work.pace();
    const opened = await this.deps.directory.open(caller, ref, "VIEWER");
    const { container, rights } = opened;
    const narrowed = checkTarget(target, container.kind, "A badge's target", settings);
    if (!container.config.syncSettings.badging) return null;
    const device = await this.deps.devices.get(container, deviceId);
    if (rights.role !== "OWNER") requireOwnDevice(caller, device);

    const covers = await this.#covers(container, narrowed);
    for (const key of await readRejections(store, container.id, deviceId)) {
      if (await covers(key)) return "SYNC_FAILED";
    }
    const behind = await this.#hasUnsent(opened, narrowed, covers, device?.receivedPosition ?? 0, work);
    return behind ? "SYNC_IN_PROGRESS" : "SYNC_COMPLETE";
  }

  /** The badge now, then each time that it changes. */
  async *follow(caller: Caller, ref: string, deviceId: string, target: Target, work: Work): AsyncGenerator<Badge> {
    const { id, config } = (await this.deps.directory.open(caller, ref, "VIEWER")).container;
    if (!config.syncSettings.badging) {
      throw new TidemarkError("BAD_INPUT", `Badging is off for ${quote(ref)}. Turn it on with updateSyncSettings.`);
    }
    const waiter = this.deps.waiters.open(caller, work);
    const stops = [this.deps.feed.watch(id, waiter.wake), this.deps.devices.watch(id, deviceId, waiter.wake)];
    // The device may be talking to another server.
    const poll = this.deps.bus.shared ? setInterval(waiter.wake, this.deps.settings.pollIntervalMs) : undefined;
    try {
      let last: Badge | null = null;
      do {
        const badge = await this.read(caller, id, deviceId, target, work);
        if (badge !== null && badge !== last) yield badge;
        last = badge;
      } while (await waiter.wait());
    } finally {
      clearInterval(poll);
      for (const stop of stops) stop();
      waiter.close();
    }
  }

  /** The app has discarded these rejected commits, or all of them. */
  async dismiss(caller: Caller, ref: string, deviceId: string, sequences?: readonly number[] | null): Promise<void> {
    checkName(deviceId, "A device id", this.deps.settings);
    await this.deps.commits.locked(caller, ref, "VIEWER", ({ id }) => ({
      run: async ({ tx, afterwards }) => {
        requireOwnDevice(caller, await readDevice(tx, id, deviceId));
        const rejected = await RejectedRecords.read(tx, id, deviceId);
        rejected.dismiss(sequences ? new Set(sequences) : undefined);
        await rejected.save();
        afterwards.push(() => this.deps.devices.stir(id, deviceId));
      },
    }));
  }

  async #covers(container: Container, { collection, id, path }: Target): Promise<Covers> {
    if (path != null) return this.deps.paths.recordsUnder(this.deps.store, container, path);
    return (key) => (collection == null || key.collection === collection) && (id == null || key.id === id);
  }

  async #hasUnsent(
    { container, rights }: Opened,
    target: Target,
    covers: Covers,
    received: number,
    work: Work,
  ): Promise<boolean> {
    const { store, paths } = this.deps;
    if (target.collection != null && target.id != null) {
      const [record] = await readRecords(store, container, [{ collection: target.collection, id: target.id }]);
      if (!record || !rights.canRead(record)) return false;
      return record.position > received || (await heldBack(store, container, [record], paths)).size > 0;
    }
    for (let after = received; after < container.position; await work.pace()) {
      const { records, exhausted } = await readAfter(store, container, after, after === received ? 16 : 1000);
      const held = await heldBack(store, container, records, paths);
      for (const record of records) {
        if (!held.has(record) && rights.canRead(record) && (await covers(record))) return true;
        after = record.position;
      }
      if (exhausted) break;
    }
    return false;
  }
}

import { quote, TidemarkError } from "../../core/errors.ts";
import { compareStrings } from "../../core/values.ts";
import type { Caller } from "../access/caller.ts";
import type { Jobs } from "../jobs.ts";
import type { Container } from "../store/container.ts";
import { type Device, listDevices, readDevice, saveReceipts } from "../store/devices.ts";
import type { Store } from "../store/store.ts";
import type { SyncEvents } from "./events.ts";
import type { PageBody } from "./pull/page-reader.ts";

type Receipt = Device & { container: string };

/** Receipts only feed badges, so they are gathered for this long and a crash may lose them. */
const RECEIPT_DELAY_MS = 500;

export function requireOwnDevice(caller: Caller, device: Device | undefined): void {
  if (!device || device.identity === caller.identity) return;
  throw new TidemarkError("FORBIDDEN", `Device id ${quote(device.id)} belongs to someone else. Use a new, random one.`);
}

interface DevicesDeps {
  store: Store;
  events: SyncEvents;
  jobs: Jobs;
}

/** How far each device has been sent each container. */
export class Devices {
  /** By container, then device. */
  readonly #unsaved = new Map<string, Map<string, Receipt>>();
  readonly #listeners = new Map<string, Set<() => void>>();

  constructor(private readonly deps: DevicesDeps) {
    deps.events.on("decided", ({ container, deviceId }) => deviceId !== null && this.stir(container.id, deviceId));
  }

  noteReceipt({ identity }: Caller, id: string, { container, next, hasMore }: PageBody): void {
    if (!container.config.syncSettings.badging) return;
    let receipts = this.#unsaved.get(container.id);
    if (!receipts) {
      receipts = new Map();
      this.#unsaved.set(container.id, receipts);
    }
    if ((receipts.get(id)?.identity ?? identity) !== identity) return;
    receipts.set(id, {
      container: container.id,
      id,
      identity,
      lastSequence: 0,
      receivedPosition: next.position,
      receivedRevision: hasMore ? 0 : container.revision,
      seenAt: Date.now(),
    });
    this.deps.jobs.soon("receipts", RECEIPT_DELAY_MS, this.save);
    this.stir(container.id, id);
  }

  /** The device's latest receipt, while that is only in memory. */
  unsaved(containerId: string, id: string): Device | undefined {
    return this.#unsaved.get(containerId)?.get(id);
  }

  async get(container: Container, id: string): Promise<Device | undefined> {
    const receipt = this.unsaved(container.id, id);
    const stored = await readDevice(this.deps.store, container.id, id);
    if (!stored || !receipt) return stored ?? receipt;
    return stored.identity === receipt.identity ? { ...receipt, lastSequence: stored.lastSequence } : stored;
  }

  /** In id order. `receivedRevision` is 0 while a device is part of the way through its pages. */
  async list(container: Container, first: number, afterId?: string): Promise<Device[]> {
    await this.save();
    return listDevices(this.deps.store, container.id, first, afterId);
  }

  /** Calls the listener when the device pushes to this server or receives from it. Returns the way to stop. */
  watch(containerId: string, id: string, listener: () => void): () => void {
    const key = deviceKey(containerId, id);
    const listeners = this.#listeners.get(key) ?? new Set();
    this.#listeners.set(key, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(key);
    };
  }

  stir(containerId: string, id: string): void {
    if (this.#listeners.size === 0) return;
    for (const listener of this.#listeners.get(deviceKey(containerId, id)) ?? []) listener();
  }

  readonly save = async (): Promise<void> => {
    const receipts = [...this.#unsaved.values()].flatMap((ofContainer) => [...ofContainer.values()]);
    if (receipts.length === 0) return;
    // One order of rows, so that two servers cannot deadlock.
    receipts.sort((a, b) => compareStrings(a.container, b.container) || compareStrings(a.id, b.id));
    await this.deps.store.write((tx) => saveReceipts(tx, receipts));
    for (const receipt of receipts) {
      const ofContainer = this.#unsaved.get(receipt.container);
      if (ofContainer?.get(receipt.id) === receipt) ofContainer.delete(receipt.id);
      if (ofContainer?.size === 0) this.#unsaved.delete(receipt.container);
    }
  };
}

function deviceKey(containerId: string, id: string): string {
  return `${containerId} ${id}`;
}

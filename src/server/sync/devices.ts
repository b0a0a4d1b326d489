import { quote, TidemarkError } from "../../core/errors.ts";
import type { Caller } from "../access/caller.ts";
import type { Jobs } from "../jobs.ts";
import type { Container } from "../store/container.ts";
import { type Device, listDevices, readDevices, saveReceipts } from "../store/devices.ts";
import type { PageBody } from "./page-reader.ts";
import type { Parts } from "./parts.ts";

type Receipt = Device & { container: string };

/** Receipts only feed badges, so they are gathered for this long and a crash may lose them. */
const RECEIPT_DELAY_MS = 500;

export function requireOwnDevice(caller: Caller, device: Device | undefined): void {
  if (!device || device.identity === caller.identity) return;
  throw new TidemarkError("FORBIDDEN", `Device id ${quote(device.id)} belongs to someone else. Use a new, random one.`);
}

/** How far each device has been sent each container. */
export class Devices {
  readonly #unsaved = new Map<string, Receipt>();
  readonly #listeners = new Map<string, Set<() => void>>();

  constructor(
    private readonly parts: Parts,
    private readonly jobs: Jobs,
  ) {
    parts.events.on("decided", ({ container, deviceId }) => deviceId !== null && this.stir(container.id, deviceId));
  }

  noteReceipt({ identity }: Caller, id: string, { container, next, hasMore }: PageBody): void {
    if (!container.config.syncSettings.badging) return;
    const key = deviceKey(container.id, id);
    if ((this.#unsaved.get(key)?.identity ?? identity) !== identity) return;
    this.#unsaved.set(key, {
      container: container.id,
      id,
      identity,
      lastSequence: 0,
      receivedPosition: next.position,
      receivedRevision: hasMore ? 0 : container.revision,
      seenAt: Date.now(),
    });
    this.jobs.soon("receipts", RECEIPT_DELAY_MS, this.save);
    this.stir(container.id, id);
  }

  async get(container: Container, id: string): Promise<Device | undefined> {
    const receipt = this.#unsaved.get(deviceKey(container.id, id));
    const stored = (await readDevices(this.parts.database, container.id, [id])).get(id);
    if (!stored || !receipt) return stored ?? receipt;
    return stored.identity === receipt.identity ? { ...receipt, lastSequence: stored.lastSequence } : stored;
  }

  /** In id order. `receivedRevision` is 0 while a device is part of the way through its pages. */
  async list(container: Container, first: number, afterId?: string): Promise<Device[]> {
    await this.save();
    return listDevices(this.parts.database, container.id, first, afterId);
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
    // One order of rows, so that two servers cannot deadlock.
    const entries = [...this.#unsaved].sort(([a], [b]) => (a < b ? -1 : 1));
    if (entries.length === 0) return;
    const receipts = entries.map(([, receipt]) => receipt);
    await this.parts.database.write((sql) => saveReceipts(sql, receipts));
    for (const [key, receipt] of entries) if (this.#unsaved.get(key) === receipt) this.#unsaved.delete(key);
  };
}

function deviceKey(containerId: string, id: string): string {
  return `${containerId} ${id}`;
}

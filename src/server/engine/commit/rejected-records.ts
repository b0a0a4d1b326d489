import type { RecordKey } from "../../../core/model.ts";
import { type PushingDevice, type RejectedKey, readRejections, replaceRejections } from "../../store/devices.ts";
import { keyOf } from "../../store/records.ts";
import type { WriteTransaction } from "../../store/store.ts";

/** Past this many records, a device's rejections are noted for their collection, then for the container. */
const MOST_RECORDS = 2000;

/** Which records one device has rejected edits for. An empty id or collection stands for all. */
export class RejectedRecords {
  #changed = false;

  private constructor(
    private readonly tx: WriteTransaction,
    private readonly container: string,
    private readonly deviceId: string,
    private readonly keys: Map<string, RejectedKey>,
  ) {}

  static async read(tx: WriteTransaction, container: string, deviceId: string): Promise<RejectedRecords> {
    const keys = await readRejections(tx, container, deviceId);
    return new RejectedRecords(tx, container, deviceId, new Map(keys.map((key) => [keyOf(key), key])));
  }

  static async ofPusher(
    tx: WriteTransaction,
    container: string,
    deviceId: string,
    device: PushingDevice | undefined,
  ): Promise<RejectedRecords> {
    if (device?.hasRejections) return RejectedRecords.read(tx, container, deviceId);
    return new RejectedRecords(tx, container, deviceId, new Map());
  }

  add({ collection, id }: RecordKey, sequence: number): void {
    const { size } = this.keys;
    const key = { collection: size < 2 * MOST_RECORDS ? collection : "", id: size < MOST_RECORDS ? id : "", sequence };
    this.keys.set(keyOf(key), key);
    this.#changed = true;
  }

  /** The device has written the record since, so it has retried or moved on. */
  clear(key: RecordKey): void {
    if (this.keys.size > 0 && this.keys.delete(keyOf(key))) this.#changed = true;
  }

  /** Without `sequences`, all. */
  dismiss(sequences: ReadonlySet<number> | undefined): void {
    for (const key of this.keys.values()) if (sequences?.has(key.sequence) ?? true) this.clear(key);
  }

  async save(): Promise<void> {
    if (this.#changed) await replaceRejections(this.tx, this.container, this.deviceId, [...this.keys.values()]);
  }
}

// Who changed each field of a record, and when. A writer is a device's id, or null for a write with no device.
import type { JsonObject } from "../model.ts";

export type Writer = string | null;

export interface Stamp {
  version: number;
  position: number;
  writer: Writer;
  /** The version of another writer's change that still shows in the value, as after an increment or a merge; or 0. */
  blended: number;
  /** The version at which the field first appeared, or 0 if it may have been there from the start. */
  added: number;
}

type StoredStamp = [field: string, version: number, position: number, writer: number, blended?: number, added?: number];

/** Stored with each record. A record that was made with no device and never changed has null instead. */
export type Provenance = [
  format: 1,
  /** The creator, then the latest writer, then the others that stamps refer to by index. */
  writers: Writer[],
  /** All changes after this version are the latest writer's. */
  runStart?: number,
  /** A field with no stamp is as it was created. */
  stamps?: StoredStamp[],
  /** The latest of the stamps that were dropped, all of removed fields. */
  forgotten?: [version: number, position: number],
];

/** The room for stamps of removed fields: each costs its name's length plus STAMP_COST. */
const REMOVED_BUDGET = 8192;
const STAMP_COST = 24;

export function freshProvenance(creator: Writer): Provenance | null {
  return creator === null ? null : [1, [creator]];
}

/** The version of the record's last change by anyone but this device, or 0. */
export function lastForeignVersion(provenance: Provenance | null, version: number, device: Writer): number {
  if (device === null || provenance === null) return version;
  const [, writers, runStart = 0] = provenance;
  return writers[Math.min(1, writers.length - 1)] === device ? runStart : version;
}

/** Whether any of the data fields changed after the position. Creation does not count. Once in doubt, true. */
export function changedSince(provenance: Provenance | null, fields: Iterable<string>, position: number): boolean {
  if (!provenance?.[3]) return false;
  const unstamped = new Set(fields);
  for (const stamp of provenance[3]) if (unstamped.delete(stamp[0]) && stamp[2] > position) return true;
  return unstamped.size > 0 && (provenance[4]?.[1] ?? 0) > position;
}

/** A record's provenance, unpacked for one change. */
export class Stamps {
  readonly #stamps = new Map<string, Stamp>();
  readonly #creator: Writer;
  #forgotten: Provenance[4];

  constructor(
    provenance: Provenance | null,
    private readonly data: JsonObject,
  ) {
    const [, writers, , stamps = [], forgotten] = provenance ?? [1, [null]];
    this.#creator = writers[0] ?? null;
    this.#forgotten = forgotten;
    for (const [field, version, position, writer, blended = 0, added = 0] of stamps) {
      this.#stamps.set(field, { version, position, writer: writers[writer] ?? null, blended, added });
    }
  }

  /** A field that never existed has version 0. */
  get(field: string): Stamp {
    const stamp = this.#stamps.get(field);
    if (stamp) return stamp;
    const created = Object.hasOwn(this.data, field);
    const version = created ? 1 : (this.#forgotten?.[0] ?? 0);
    return { version, position: 0, writer: created ? this.#creator : null, blended: 0, added: 0 };
  }

  /** The version of the last change by anyone but this device that shows in the field, or 0. */
  foreignVersion(field: string, device: Writer): number {
    const { version, writer, blended } = this.get(field);
    return device !== null && writer === device ? blended : version;
  }

  stamp(field: string, version: number, position: number, writer: Writer, blends: boolean): void {
    const before = this.get(field);
    const blended = blends && writer !== null ? this.foreignVersion(field, writer) : 0;
    this.#stamps.set(field, {
      version,
      position,
      writer,
      blended,
      added: before.version === 0 ? version : before.added,
    });
  }

  pack(data: JsonObject, writer: Writer, runStart: number): Provenance {
    this.#forgetRemoved(data);
    const writers = [this.#creator, writer];
    const indexes = new Map(writers.map((each, index) => [each, index]));
    const stamps: StoredStamp[] = [];
    for (const [field, { version, position, writer, blended, added }] of this.#stamps) {
      if (!indexes.has(writer)) indexes.set(writer, writers.push(writer) - 1);
      const index = indexes.get(writer) as number;
      stamps.push(
        blended || added ? [field, version, position, index, blended, added] : [field, version, position, index],
      );
    }
    return this.#forgotten ? [1, writers, runStart, stamps, this.#forgotten] : [1, writers, runStart, stamps];
  }

  #forgetRemoved(data: JsonObject): void {
    const removed = [...this.#stamps].filter(([field]) => !Object.hasOwn(data, field));
    let room = REMOVED_BUDGET;
    for (const [field, { version, position }] of removed.sort((a, b) => b[1].version - a[1].version)) {
      room -= field.length + STAMP_COST;
      if (room >= 0) continue;
      this.#stamps.delete(field);
      if (version > (this.#forgotten?.[0] ?? 0)) this.#forgotten = [version, position];
    }
  }
}

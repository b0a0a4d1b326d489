import type { JsonObject, RecordKey, SyncRecord } from "../../core/model.ts";
import { valuesEqual } from "../../core/values.ts";
import { keyOf } from "./row.ts";

/** A state of a record that the app was shown. */
export interface Reading {
  data: JsonObject;
  /** The server's version that it rested on. An item's own `_version` counts unsent edits too. */
  confirmedVersion: number;
}

/** The parts of an item that tell which state it shows. They survive a spread, a clone and JSON. */
export type ItemStamp = RecordKey & Pick<SyncRecord, "_version" | "_lastChangedAt">;

/** The history's room, in characters of JSON. Each reading costs READING_COST besides its data. */
const ROOM = 2 ** 24;
const READING_COST = 512;

/**
 * The states that the app read and that have since been replaced, so that an item passed back can be compared with
 * what it was. It lives in memory, and forgets the oldest first.
 */
export class ReadHistory {
  #recent = new Map<string, Reading[]>();
  #older = new Map<string, Reading[]>();
  #recentSize = 0;
  #saved = new WeakMap<Reading, JsonObject>();

  remember(row: SyncRecord, confirmedVersion: number): void {
    const known = this.find(row);
    if (known.some(({ data }) => valuesEqual(data, row.data))) return;
    if (this.#recentSize > ROOM / 2) this.#dropOlder();
    this.#recent.set(stampKey(row), [...known, { data: row.data, confirmedVersion }]);
    this.#recentSize += JSON.stringify(row.data).length + READING_COST;
  }

  /** More than one if different states had one stamp, as when an edit is undone and another made in a millisecond. */
  find(stamp: ItemStamp): Reading[] {
    const key = stampKey(stamp);
    return this.#recent.get(key) ?? this.#older.get(key) ?? [];
  }

  /** What the app has already written from this reading, as a form does that is saved twice. */
  savedFrom(reading: Reading): JsonObject {
    return this.#saved.get(reading) ?? {};
  }

  noteSaved(reading: Reading, fields: JsonObject): void {
    this.#saved.set(reading, { ...this.savedFrom(reading), ...fields });
  }

  /** For when edits were undone, so that saving them again is not taken for a repeat. */
  forgetSaves(): void {
    this.#saved = new WeakMap();
  }

  #dropOlder(): void {
    this.#older = this.#recent;
    this.#recent = new Map();
    this.#recentSize = 0;
  }
}

function stampKey(stamp: ItemStamp): string {
  return `${keyOf(stamp)}\0${stamp._version}\0${stamp._lastChangedAt}`;
}

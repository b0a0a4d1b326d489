import { LRUCache } from "lru-cache";
import type { ErrorCode, TidemarkError } from "../../../core/errors.ts";
import { DEFAULT_LIMITS } from "../../../core/limits.ts";
import type { Change, Conflict, Json, MergeRule, SyncRecord } from "../../../core/model.ts";
import { checkValue, getField, isObject } from "../../../core/values.ts";
import type { Decision } from "../../engine/events.ts";

export const MOST_PER_CONTAINER = 50;
const MOST_CHARACTERS = 2_000_000;
/** For the fields of one incident together. */
const MOST_FIELD_CHARACTERS = 4000;
const MOST_TEXT_CHARACTERS = 600;
const KEPT_MS = 24 * 3600 * 1000;
/** These rules keep both sides' changes, unless they report a value as lost. */
const BLENDING: readonly MergeRule[] = ["SUM", "LIST", "SET"];

export interface DisputedField {
  field: string;
  rule?: MergeRule;
  kept?: Json | undefined;
  lost?: Json | undefined;
}

export interface Incident {
  id: string;
  at: number;
  kind: "CONFLICT" | "REJECTION";
  deviceId: string | null;
  subject: string | null;
  collection: string | null;
  recordId: string | null;
  code?: ErrorCode;
  message?: string;
  fields: DisputedField[];
  valuesOmitted: boolean;
  /** False for a rejection that did not come with the server's record. */
  keptKnown: boolean;
}

type Particulars = Omit<Incident, "id" | "at" | "deviceId" | "subject">;

/** The latest conflicts and rejections, in memory. They are kept as JSON, which holds on to no request. */
export class Incidents {
  readonly #byContainer = new LRUCache<string, string[]>({
    maxSize: MOST_CHARACTERS,
    sizeCalculation: (texts) => texts.reduce((sum, text) => sum + text.length, 0),
    ttl: KEPT_MS,
  });
  #count = 0;

  note({ container, caller, deviceId, changes, results, rejection }: Decision): void {
    if (!rejection && results.every(({ conflicts }) => conflicts.length === 0)) return;
    const found = rejection
      ? [describeRejection(rejection, changes)]
      : results
          .filter(({ conflicts }) => conflicts.some(hasLoser))
          .slice(-MOST_PER_CONTAINER)
          .map(
            ({ record, conflicts }): Particulars => ({
              kind: "CONFLICT",
              collection: record.collection,
              recordId: record.id,
              keptKnown: true,
              ...withinRoom(conflicts.filter(hasLoser)),
            }),
          );
    if (found.length === 0) return;
    const who = { at: Date.now(), deviceId, subject: caller.subject };
    const texts = found.map((particulars) => JSON.stringify({ id: String(++this.#count), ...who, ...particulars }));
    this.#byContainer.set(
      container.id,
      [...(this.#byContainer.get(container.id) ?? []), ...texts].slice(-MOST_PER_CONTAINER),
    );
  }

  /** Newest first. */
  of(container: string): Incident[] {
    return (this.#byContainer.get(container) ?? []).map((text) => JSON.parse(text) as Incident).reverse();
  }
}

function hasLoser({ rule, lost }: Conflict): boolean {
  return lost !== undefined || !BLENDING.includes(rule);
}

/** A rejected change has passed no check, so nothing about its shape or size can be assumed. */
function describeRejection({ code, message, details }: TidemarkError, changes: readonly Change[]): Particulars {
  const change = changes[typeof details.changeIndex === "number" ? details.changeIndex : changes.length === 1 ? 0 : -1];
  const server = details.record as SyncRecord | undefined;
  const sent: [string, Json | undefined][] = Object.entries(isObject(change?.set) ? change.set : {});
  for (const field of change?.unset ?? []) sent.push([field, undefined]);
  return {
    kind: "REJECTION",
    collection: shorten(change?.collection ?? server?.collection),
    recordId: shorten(change?.id ?? server?.id),
    code,
    message: shorten(message) ?? "",
    ...withinRoom(sent.map(([field, lost]) => ({ field, lost, kept: server && getField(server.data, field) }))),
    keptKnown: server !== undefined,
  };
}

function shorten(text: string | null | undefined): string | null {
  return text == null ? null : text.length > MOST_TEXT_CHARACTERS ? `${text.slice(0, MOST_TEXT_CHARACTERS)}…` : text;
}

function withinRoom(all: readonly DisputedField[]): Pick<Incident, "fields" | "valuesOmitted"> {
  let room = MOST_FIELD_CHARACTERS;
  const fields = all.slice(0, 100).filter((field) => {
    const size = sizeOf(field);
    if (size > room) return false;
    room -= size;
    return true;
  });
  return { fields, valuesOmitted: fields.length < all.length };
}

function sizeOf(field: DisputedField): number {
  try {
    // Too deep a value would overflow the stack in JSON.stringify.
    checkValue(field.lost ?? null, DEFAULT_LIMITS, "A value");
    return JSON.stringify(field).length;
  } catch {
    return Number.POSITIVE_INFINITY;
  }
}

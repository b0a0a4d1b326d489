// Hooks get copies, so that nothing they do to an event can reach the store.

import type { AppHooks, HookContext, HookRecord } from "../../../../core/definition/types/logic.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { META_FIELDS } from "../../../../core/field.ts";
import type { Limits } from "../../../../core/limits.ts";
import type { JsonObject, RecordKey, Role, SyncRecord } from "../../../../core/model.ts";
import { checkFields, decodeFields, encodeValue, isObject } from "../../../../core/values.ts";
import type { Caller } from "../../../access/caller.ts";
import type { Logger } from "../../../logger.ts";
import type { Settings } from "../../../settings/index.ts";
import type { Container } from "../../../store/container.ts";
import { type AppCallers, describeMember } from "../callers.ts";
import { codeFailure } from "../code/failures.ts";
import type { CodeRunner } from "../code/runner.ts";
import { type Ask, readerOf } from "../records/collection.ts";
import type { Reads } from "../records/reads.ts";
import type { Storage } from "../records/sources.ts";

export interface HookSet {
  hooks: AppHooks;
  /** The version of the app that they came with. Undefined for the server's own. */
  appVersion: number | undefined;
}

export interface HookDeps extends Storage {
  settings: Settings;
  logger: Logger;
  runner: CodeRunner;
  apps: AppCallers;
  hooksFor(container: Container): readonly HookSet[];
}

/** Where a commit is made, by whom, and the way to read there. */
export interface Occasion {
  container: Container;
  caller: Caller;
  role: Role;
  deviceId: string | null;
  read: Ask<Reads>;
}

export function eventFor<Own extends object>(set: HookSet, occasion: Occasion, own: Own): Own & HookContext {
  const { id, alias, appId, kind, template } = occasion.container;
  const context: HookContext = {
    container: { id, alias, appId, kind, template: template?.name ?? null },
    caller: describeMember(occasion.caller, occasion),
    deviceId: occasion.deviceId,
    read: (collection) => readerOf(collection, occasion.read),
  };
  const event = { ...context, ...own };
  if (set.appVersion !== undefined) return event;
  // A hooks file may store its caller in a record, or post its event. Neither must gain a token's claims unasked.
  hide(event.caller, ["role", "claims", "appVersion"]);
  hide(event.container, ["template"]);
  hide(event, ["read"]);
  return event;
}

function hide(object: object, keys: readonly string[]): void {
  for (const key of keys) Object.defineProperty(object, key, { enumerable: false });
}

export function hookRecord(record: Omit<SyncRecord, keyof RecordKey>): HookRecord {
  const { data, _version, _deleted, _createdAt, _lastChangedAt } = record;
  return { data: decodeFields(data), _version, _deleted, _createdAt, _lastChangedAt };
}

export function labelFor(hook: string, { collection, id }: RecordKey): string {
  return `The ${hook} hook for ${quote(`${collection}/${id}`)}`;
}

/** A hook's fields in wire form. */
export function fieldsFrom(answer: unknown, label: string, limits: Limits): JsonObject {
  if (!isObject(answer)) {
    const got = typeof answer === "string" ? quote(answer) : Object.prototype.toString.call(answer).slice(8, -1);
    throw codeFailure(`${label} must give an object of fields, but gave ${got}.`);
  }
  const fields = encodeValue(answer, limits.maxRecordDepth) as JsonObject;
  const reserved = META_FIELDS.find((field) => Object.hasOwn(fields, field));
  if (reserved) throw codeFailure(`${label} gave a field named "${reserved}", which is reserved.`);
  try {
    checkFields(fields, limits, () => `${label} gave a value that`);
  } catch (error) {
    throw error instanceof TidemarkError ? codeFailure(error.message) : error;
  }
  return fields;
}

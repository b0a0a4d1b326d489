// Hooks get copies, so that nothing they do to an event can reach the store.
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { META_FIELDS } from "../../../../core/field.ts";
import type { HookContext, HookRecord } from "../../../../core/hooks.ts";
import type { Limits } from "../../../../core/limits.ts";
import type { JsonObject, RecordKey, SyncRecord } from "../../../../core/model.ts";
import { checkFields, decodeFields, encodeValue, isObject } from "../../../../core/values.ts";
import type { Caller } from "../../../access/caller.ts";
import type { Container } from "../../../store/container.ts";
import { hookFailure } from "./runner.ts";

export function contextOf({ id, alias, appId, kind }: Container, caller: Caller, deviceId: string | null): HookContext {
  const who = { appId: caller.appId, subject: caller.subject, groups: [...caller.groups] };
  return { container: { id, alias, appId, kind }, caller: who, deviceId };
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
    throw hookFailure(`${label} must give an object of fields, but gave ${got}.`);
  }
  const fields = encodeValue(answer, limits.maxRecordDepth) as JsonObject;
  const reserved = META_FIELDS.find((field) => Object.hasOwn(fields, field));
  if (reserved) throw hookFailure(`${label} gave a field named "${reserved}", which is reserved.`);
  try {
    checkFields(fields, limits, () => `${label} gave a value that`);
  } catch (error) {
    throw error instanceof TidemarkError ? hookFailure(error.message) : error;
  }
  return fields;
}

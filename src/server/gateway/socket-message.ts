import { TidemarkError } from "../../core/errors.ts";
import { isObject } from "./executor/index.ts";
import type { Credentials } from "./route.ts";

const MAX_ID_LENGTH = 256;

export function idOf({ id }: Record<string, unknown>): string {
  if (typeof id === "string" && id !== "" && id.length <= MAX_ID_LENGTH) return id;
  throw new TidemarkError("BAD_INPUT", `A message's id must be a string of 1 to ${MAX_ID_LENGTH} characters.`);
}

export function payloadOf({ payload }: Record<string, unknown>): object | undefined {
  return isObject(payload) ? payload : undefined;
}

/** Credentials may be in `connectionParams`, in its `headers`, or on the upgrade request; names are of any case. */
export function withConnectionParams(upgrade: Credentials, payload: unknown): Credentials {
  if (!isObject(payload)) return upgrade;
  const entries = [...Object.entries(payload), ...(isObject(payload.headers) ? Object.entries(payload.headers) : [])];
  const find = (...names: string[]): string | undefined =>
    entries.find(([name, value]) => typeof value === "string" && names.includes(name.toLowerCase()))?.[1] as
      | string
      | undefined;
  const given = { authorization: find("authorization"), apiKey: find("x-api-key", "apikey") };
  return given.authorization === undefined && given.apiKey === undefined ? upgrade : { ...upgrade, ...given };
}

import { TidemarkError } from "../../../core/errors.ts";
import type { Rights } from "../../access/caller.ts";
import type { StoredRecord } from "../../store/stored-record.ts";

/** Compare-and-set, whatever the container's conflict strategy. Version 0 stands for no record. */
export function requireVersion(
  rights: Rights,
  name: string,
  current: StoredRecord | undefined,
  seen: number | null | undefined,
): void {
  if (seen == null || seen === current?._version || (seen === 0 && (!current || current._deleted))) return;
  if (!current || !rights.canRead(current)) throw new TidemarkError("CONFLICT", `${name} is not at version ${seen}.`);
  const state = current._deleted ? "has been deleted" : `is at version ${current._version}`;
  throw new TidemarkError("CONFLICT", `${name} ${state}, but the change was made on version ${seen}.`, {
    record: current.toJSON(),
  });
}

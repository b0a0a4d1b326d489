import { checkChange } from "../../../core/change.ts";
import { quote, TidemarkError } from "../../../core/errors.ts";
import { newId } from "../../../core/ids.ts";
import { type Limits, limitExceeded } from "../../../core/limits.ts";
import { type Change, type ContainerKind, ENTRIES_COLLECTION, NODES_COLLECTION } from "../../../core/model.ts";
import { StoreFailure } from "../../store/store-errors.ts";
import type { PreparedChange } from "../model.ts";

/** A valid change that has its id. */
export type CheckedChange = PreparedChange & { id: string };

/** The one collection of each kind of container that has only one. */
export const ONLY_COLLECTION: Partial<Record<ContainerKind, string>> = {
  KEY_VALUE: ENTRIES_COLLECTION,
  FILES: NODES_COLLECTION,
};

/** All that can be checked without the store, so that it happens before the queue. */
export function checkChanges(changes: readonly Change[], kind: ContainerKind, limits: Limits): CheckedChange[] {
  if (changes.length > limits.maxCommitChanges) {
    const message = `The commit has ${changes.length} changes; the limit is ${limits.maxCommitChanges}. Split it.`;
    throw limitExceeded("maxCommitChanges", message);
  }
  const only = ONLY_COLLECTION[kind];
  return changes.map((change, changeIndex) => {
    try {
      checkChange(change, limits);
      if (only !== undefined && change.collection !== only) {
        const message = `A ${kind} container has one collection, ${quote(only)}; got ${quote(change.collection)}.`;
        throw new TidemarkError("BAD_INPUT", message);
      }
      return change.id == null ? { ...change, id: newId() } : (change as CheckedChange);
    } catch (error) {
      throw withDetails(error, { changeIndex });
    }
  });
}

/** Whether the error turns down one request, and leaves the transaction sound for its neighbours. */
export function isRefusal(error: unknown): error is TidemarkError {
  return error instanceof TidemarkError && !(error instanceof StoreFailure);
}

export function withDetails(error: unknown, details: Record<string, unknown>): unknown {
  return isRefusal(error) ? new TidemarkError(error.code, error.message, { ...error.details, ...details }) : error;
}

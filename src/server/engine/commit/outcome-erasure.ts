import { setImmediate as nextTurn } from "node:timers/promises";
import type { Container } from "../../store/container.ts";
import { type DeviceOutcome, pagesOfOutcomes, replaceOutcomes } from "../../store/devices.ts";
import { keyOf, visitByKey } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import type { CommitQueue } from "./commit-queue.ts";
import { type OutcomeRecord, parseOutcome, recordsCopied, withoutDataOf } from "./outcome.ts";

/** Few, since an outcome can be as large as a commit. */
const PAGE_ROWS = 50;

/**
 * Takes out of a container's push outcomes the data of records that were deleted up to `horizon`. It runs before
 * their tombstones are purged, so that a crash in between cannot leave data that nothing would come back for.
 */
export async function eraseFromOutcomes(
  { store, queue }: { store: Store; queue: CommitQueue },
  container: Container,
  horizon: number,
  signal?: AbortSignal,
): Promise<void> {
  const { id } = container;
  for await (const page of pagesOfOutcomes(store, id, PAGE_ROWS)) {
    if (signal?.aborted) return;
    const erased = await erasedAmong(store, container, page, horizon);
    if (erased.length > 0) {
      await queue.submit({ containerId: id, ref: id, alone: true, run: ({ tx }) => replaceOutcomes(tx, id, erased) });
    }
    await nextTurn();
  }
}

/** Those of the outcomes that have to change, as they are to be. */
async function erasedAmong(
  store: Store,
  container: Container,
  outcomes: readonly DeviceOutcome[],
  horizon: number,
): Promise<DeviceOutcome[]> {
  const parsed = outcomes.map((row) => {
    const stored = parseOutcome(row.outcome);
    return { row, stored, copied: recordsCopied(stored) };
  });
  const keys = new Map(parsed.flatMap(({ copied }) => copied.map((record) => [keyOf(record), record] as const)));
  const createdAt = new Map<string, number>();
  await visitByKey(store, container, [...keys.values()], (record) => {
    if (!record._deleted || record._lastChangedAt > horizon) createdAt.set(keyOf(record), record._createdAt);
    return true;
  });
  const isGone = (record: OutcomeRecord): boolean => {
    const since = createdAt.get(keyOf(record));
    // A record that was deleted and made anew has no tombstone to wait for.
    return since === undefined || (since !== record._createdAt && since <= horizon);
  };
  return parsed.flatMap(({ row, stored, copied }) => {
    const gone = new Set(copied.filter(isGone));
    return gone.size === 0 ? [] : [{ ...row, outcome: JSON.stringify(withoutDataOf(stored, gone)) }];
  });
}

import { newId } from "../../core/ids.ts";
import { usesBase } from "../../core/merge/rules.ts";
import type { Commit, Entry } from "../replica/entries.ts";
import type { Replica } from "../replica/replica.ts";
import { rejectionOf } from "./set-aside.ts";

const MAYBE_APPLIED = {
  code: "SEQUENCE_GAP",
  message: "This device's storage was copied or rolled back, and this edit may have been applied already.",
} as const;

/**
 * Another copy of this storage has used the device's numbers, so this one goes on under a new id. `doubtful` are the
 * commits, in order, that the other may have sent and that the server can no longer vouch for. None may apply twice.
 */
export function forkEntries(replica: Replica, doubtful: Commit[]): Entry[] {
  const lastApplied = doubtful.findLastIndex(({ changes }) =>
    changes.some(({ op, collection, id }) => op === "CREATE" && replica.table(collection).confirmed.has(id)),
  );
  const addsUp = ({ changes, sent }: Commit) =>
    sent?.call ||
    changes.some(({ collection, set, increment, lists }) => {
      const { rules } = replica.table(collection);
      return increment || lists || Object.keys(set ?? {}).some((field) => usesBase(rules.get(field) ?? "SERVER"));
    });
  const risky = doubtful.slice(lastApplied + 1).filter(addsUp);
  return [
    { t: "forget", keys: doubtful.slice(0, lastApplied + 1).map((commit) => commit.nonce) },
    { t: "answer", rejections: risky.map((commit) => rejectionOf(commit, MAYBE_APPLIED)) },
    { t: "rewind", next: 1, deviceId: newId() },
    { t: "meta", meta: { dismissals: [] } },
  ];
}

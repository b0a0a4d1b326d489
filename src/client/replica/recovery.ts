// What a tab writes when its log was erased under it. Its replica is whole, but may be behind what other tabs had
// written and sent, and one of them may have begun the log again already.
import { newId } from "../../core/ids.ts";
import type { Commit, Entry, StoredRejection } from "./entries.ts";
import type { Replica } from "./replica.ts";

/** The entries to add to the log. `found` is what the log holds now, if anything. A leading reset replaces it. */
export function recoveryEntries(remembered: Replica, found: Replica | undefined): Entry[] {
  const commits = remembered.outbox.saved();
  if (!found) {
    // Commits stay under the id that they may have been sent with, so that the server knows a replay. With none, a new
    // id rules out a number that another tab has used.
    if (commits.length > 0) return remembered.snapshot();
    const newDevice: Entry[] = [
      { t: "rewind", next: 1, deviceId: newId() },
      { t: "meta", meta: { dismissals: [] } },
    ];
    return [...remembered.snapshot(), ...newDevice];
  }

  const isKnown = ({ nonce }: Commit): boolean => found.outbox.commits.has(nonce) || found.rejections.has(nonce);
  const missing = commits.filter((commit) => !commit.accepted && !isKnown(commit));
  if (missing.length === 0) return issuesMissingFrom(found, remembered);

  const isSameDevice = found.meta.deviceId === remembered.meta.deviceId;
  if (!isSameDevice && found.outbox.numbered.size === 0) {
    // The other id has nothing on its way to the server, so that is the one to give up.
    const theirs = found.outbox.saved().filter(({ nonce }) => !remembered.outbox.commits.has(nonce));
    return [...remembered.snapshot(), { t: "commits", commits: theirs }, ...issuesMissingFrom(remembered, found)];
  }

  const unsent: Commit[] = [];
  const doubtful: StoredRejection[] = [];
  for (const commit of missing) {
    const isSettled = isSameDevice && commit.sequence !== undefined && commit.sequence <= found.meta.lastSequence;
    const isUnsent = isSameDevice && commit.sequence === undefined && found.meta.numbered <= remembered.meta.numbered;
    if (isUnsent) unsent.push(commit);
    else if (!isSettled) doubtful.push(maybeApplied(commit));
  }
  return [
    ...issuesMissingFrom(found, remembered),
    { t: "commits", commits: unsent },
    { t: "answer", rejections: doubtful },
  ];
}

/** Carries over the rejections and conflicts that only `source` has: they hold the only copy of what lost. */
function issuesMissingFrom(target: Replica, source: Replica): Entry[] {
  const rejections = [...source.rejections.values()].filter(
    ({ key }) => !target.rejections.has(key) && !target.outbox.commits.has(key),
  );
  const conflicts = [...source.conflicts.values()].filter(({ key }) => !target.conflicts.has(key));
  return rejections.length + conflicts.length > 0 ? [{ t: "answer", old: true, rejections, conflicts }] : [];
}

function maybeApplied(commit: Commit): StoredRejection {
  return {
    key: commit.nonce,
    commit: { ...commit, sequence: undefined },
    code: "SEQUENCE_GAP",
    message: "This device's storage was erased, and this edit may have been applied already.",
  };
}

import { newId } from "../../core/ids.ts";
import { badInput } from "../errors.ts";
import { type Entry, FORMAT } from "./entries.ts";
import { Replica } from "./replica.ts";

interface Snapshot {
  tidemarkSnapshot: number;
  owner: string;
  container: string;
  entries: Entry[];
}

export function writeSnapshot(replica: Replica, owner: string, container: string): string {
  return JSON.stringify({ tidemarkSnapshot: FORMAT, owner, container, entries: replica.snapshot() } satisfies Snapshot);
}

/** The entries that replace a log. They are tried on a replica of their own first, so that a bad file harms nothing. */
export function readSnapshot(text: string, owner: string, container: string, target: Replica): Entry[] {
  const trial = new Replica(target.report);
  const snapshot = loadInto(trial, text);
  if (snapshot.container !== container && trial.meta.description?.id !== container) {
    throw badInput(`The snapshot is of container ${snapshot.container}.`);
  }
  target.checkAppVersion(trial.meta);
  if (target.outbox.pending > 0 || target.rejections.size > 0) {
    throw badInput("Loading would lose this device's unsent or rejected edits. Sync or discard them first.");
  }
  const hasEdits = trial.outbox.commits.size > 0;
  if (hasEdits && snapshot.owner !== owner) throw badInput("The snapshot holds another user's unsent edits.");
  // Edits go on under the id that they may have been sent with, so that the server knows a replay.
  if (!hasEdits) trial.apply({ t: "rewind", next: 1, deviceId: newId() });
  return target.app?.upgrade(trial) ?? trial.snapshot();
}

function loadInto(replica: Replica, text: string): Snapshot {
  try {
    const snapshot: Snapshot = JSON.parse(text);
    const isKnownFormat = snapshot.tidemarkSnapshot <= FORMAT && snapshot.entries[0]?.t === "reset";
    if (!isKnownFormat) throw new Error("unknown format");
    for (const entry of snapshot.entries) replica.apply(entry);
    replica.settle();
    return snapshot;
  } catch (error) {
    throw badInput(`This is not a snapshot that this version of Tidemark can read: ${(error as Error).message}`);
  }
}

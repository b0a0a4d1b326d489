import { hasCode, isTemporary } from "../protocol/failures.ts";
import { backoff, retrying } from "../protocol/retry.ts";
import { onAbort, sleep } from "../protocol/timing.ts";
import { Watcher } from "./disk/watcher.ts";
import type { FolderSync } from "./folder-sync.ts";
import type { Report } from "./report.ts";
import { isOutOfRoom } from "./state.ts";

/** An editor's save is several steps, so a sync waits for this much quiet, but no longer than `LONGEST_DELAY_MS`. */
const QUIET_MS = 150;
const LONGEST_DELAY_MS = 3000;
/** Watchers lose events, and network disks send none, so the whole folder is scanned this often. */
const RESCAN_MS = 60_000;
const UNWATCHED_RESCAN_MS = 5000;

export interface WatchListener {
  onSynced(report: Report): void;
  /** Something is wrong, and the watcher goes on. */
  onTrouble(message: string): void;
}

/** Syncs whenever either side changes, until the sync's signal aborts or it cannot go on. */
export async function watch(sync: FolderSync, listener: WatchListener): Promise<void> {
  const { signal } = sync;
  let wake = new AbortController();
  let rescanAt = 0;
  const wakeUp = () => wake.abort();
  const forget = onAbort(signal, wakeUp);
  const watcher = new Watcher(sync.root, wakeUp, ({ message }) =>
    listener.onTrouble(`Cannot watch the folder, so it is polled: ${message}`),
  );

  async function syncAndWait(): Promise<void> {
    const changed = await watcher.take();
    if (Date.now() >= rescanAt) changed.add("");
    const report = await sync.sync(changed);
    if (changed.has("")) rescanAt = Date.now() + (watcher.isWatching ? RESCAN_MS : UNWATCHED_RESCAN_MS);
    listener.onSynced(report);
    await awaitChange();
    await awaitQuiet();
  }

  async function awaitChange(): Promise<void> {
    wake = new AbortController();
    const timer = setTimeout(wakeUp, Math.max(0, rescanAt - Date.now()));
    try {
      let hasNews = false;
      while (!hasNews && watcher.changedAt === undefined && !signal.aborted)
        hasNews = await sync.awaitNews(wake.signal);
    } catch (error) {
      if (!wake.signal.aborted) throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  async function awaitQuiet(): Promise<void> {
    const deadline = Date.now() + LONGEST_DELAY_MS;
    while (Date.now() < Math.min((watcher.changedAt ?? 0) + QUIET_MS, deadline)) await sleep(QUIET_MS / 3);
  }

  const onWait = (error: unknown) => listener.onTrouble(`${asSentence((error as Error).message)} Trying again.`);
  try {
    await watcher.start();
    while (!signal.aborted)
      await retrying(syncAndWait, { signal, backoff: backoff(500), shouldRetry: mayPass, onWait });
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    forget();
    await watcher.stop();
  }
}

function mayPass(error: unknown): boolean {
  return isTemporary(error) || isOutOfRoom(error) || hasCode(error, "INTERNAL", "SYNC_DISABLED");
}

function asSentence(message: string): string {
  return message.endsWith(".") ? message : `${message}.`;
}

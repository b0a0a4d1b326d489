import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type ErrorCode, TidemarkError } from "../core/errors.ts";
import type { FolderSync } from "./folder-sync.ts";
import type { Report } from "./report.ts";
import { STATE_DIRECTORY } from "./state.ts";

/** An editor's save is several steps, so a sync waits for this much quiet, but no longer than `LONGEST_DELAY_MS`. */
const QUIET_MS = 150;
const LONGEST_DELAY_MS = 3000;
/** Watchers lose events, and network disks send none. */
const RESCAN_MS = 60_000;
const UNWATCHED_RESCAN_MS = 5000;
const LONGEST_RETRY_MS = 15_000;
const WORTH_RETRYING: readonly ErrorCode[] = ["UNAVAILABLE", "RATE_LIMITED", "INTERNAL", "SYNC_DISABLED"];

export interface WatchListener {
  onSynced(report: Report): void;
  /** Something is wrong, and the watcher goes on. */
  onTrouble(message: string): void;
}

/** Syncs whenever either side changes, until the sync's signal aborts or it cannot go on. */
export async function watch(sync: FolderSync, listener: WatchListener): Promise<void> {
  const { signal } = sync;
  let changedAt: number | undefined;
  let wake = new AbortController();
  const onAbort = () => wake.abort();
  signal.addEventListener("abort", onAbort);
  const subscription = await subscribe(sync.root, () => {
    changedAt = Date.now();
    wake.abort();
  }).catch((error: Error) => listener.onTrouble(`Cannot watch the folder, so it is polled: ${error.message}`));

  async function awaitChange(): Promise<void> {
    wake = new AbortController();
    const timer = setTimeout(onAbort, subscription ? RESCAN_MS : UNWATCHED_RESCAN_MS);
    try {
      while (changedAt === undefined && !signal.aborted && !(await sync.awaitNews(wake.signal)));
    } catch (error) {
      if (!wake.signal.aborted) throw error;
    } finally {
      clearTimeout(timer);
    }
    const deadline = Date.now() + LONGEST_DELAY_MS;
    while (Date.now() < Math.min((changedAt ?? 0) + QUIET_MS, deadline)) await sleep(QUIET_MS / 3);
  }

  try {
    for (let retryMs = 500; !signal.aborted; ) {
      try {
        changedAt = undefined;
        listener.onSynced(await sync.sync());
        retryMs = 500;
        await awaitChange();
      } catch (error) {
        if (signal.aborted) return;
        if (!(error instanceof TidemarkError && WORTH_RETRYING.includes(error.code))) throw error;
        listener.onTrouble(`${error.message} Trying again.`);
        await sleep(retryMs * (0.5 + Math.random() / 2), undefined, { signal }).catch(() => undefined);
        retryMs = Math.min(retryMs * 2, LONGEST_RETRY_MS);
      }
    }
  } finally {
    signal.removeEventListener("abort", onAbort);
    // It fails if the folder is gone, and then there is nothing to stop.
    await subscription?.unsubscribe().catch(() => undefined);
  }
}

async function subscribe(root: string, onChange: () => void): Promise<{ unsubscribe(): Promise<void> }> {
  const { default: watcher } = await import("@parcel/watcher");
  // Named, or it would look for Watchman first.
  const backend = process.platform === "linux" ? "inotify" : process.platform === "win32" ? "windows" : undefined;
  return watcher.subscribe(root, onChange, { ignore: [join(root, STATE_DIRECTORY)], backend });
}

import type { Notice } from "../../protocol/live/watch.ts";
import { createBackgroundTask } from "../../protocol/retry.ts";
import { onAbort, sleep } from "../../protocol/timing.ts";
import type { Commit } from "../replica/entries.ts";
import type { SyncContext } from "./context.ts";
import { createPageStream } from "./page-stream.ts";
import type { Puller } from "./puller.ts";

/** A commit that changed nothing may bring no page. If none has come after this long, one is asked for. */
const ECHO_MS = 300;

/** The single steps that syncing by itself is made of. */
export interface SyncSteps {
  push(signal: AbortSignal): Promise<void>;
  pull(signal: AbortSignal): Promise<void>;
  receive: Puller["receive"];
  /** Has the next step ask the server for the container's settings. */
  markStale(): void;
  /** The server has told of a change to the container's settings or grants. */
  accessChanged(): void;
  /** Why the last push or pull failed. */
  error(): Error | undefined;
}

export interface AutoSync {
  /** Pushes and pulls now. */
  wake(): void;
  /** A base sync has ended, so revisions may have gone back, as they do after a restore. */
  baseSynced(): void;
}

/** Keeps one container in sync until the signal aborts: pushes what is written, and pulls what is announced. */
export function startAutoSync(
  { session, replica }: Pick<SyncContext, "session" | "replica">,
  steps: SyncSteps,
  signal: AbortSignal,
): AutoSync {
  const { connection, backoff } = session;
  const { outbox } = replica;
  const pushing = createBackgroundTask(push, backoff, signal);
  const pulling = createBackgroundTask(pull, backoff, signal);
  const stream = createPageStream({ session, replica }, steps.receive, pulling.run, signal);
  /** Whether the last pull succeeded, which shows that the server would accept a watch on the container. */
  let isWatchable = false;
  let announcedRevision = 0;
  let isAwaitingEcho = false;
  let isAwaitingSettings = false;

  function hasSomethingToSend(): boolean {
    return outbox.pending > outbox.unsaved.size || replica.meta.dismissals.length > 0;
  }

  async function push(): Promise<void> {
    if (hasSomethingToSend()) await steps.push(signal);
  }

  async function pull(): Promise<void> {
    try {
      await steps.pull(signal);
    } catch (error) {
      setWatchable(false);
      throw error;
    }
    setWatchable(true);
    stream.align();
  }

  function wake(): void {
    pulling.runNow();
    pushing.runNow();
  }

  function setWatchable(watchable: boolean): void {
    if (watchable === isWatchable) return;
    isWatchable = watchable;
    connection.reposition();
  }

  /** After any change to the replica, by this tab or another. */
  function review(): void {
    if (hasSomethingToSend()) pushing.run();
    if (isWatchable && !replica.meta.complete) pulling.run();
    if (!isAwaitingSettings && mayWaitOnOverride()) void awaitSettings();
    if (isAwaitingEcho || signal.aborted) return;
    const accepted = [...outbox.numbered].find((commit) => commit.accepted);
    if (accepted) void awaitEcho(accepted);
  }

  function mayWaitOnOverride(): boolean {
    const overrides = replica.meta.description?.syncSettings.overrides ?? [];
    return outbox.pending > 0 && overrides.some(({ enabled }) => !enabled);
  }

  /** The notice that an override was lifted is lost if it falls between two long polls, so it is not relied on. */
  async function awaitSettings(): Promise<void> {
    isAwaitingSettings = true;
    while (mayWaitOnOverride()) {
      const longestWait = backoff(Number.POSITIVE_INFINITY);
      await sleep(longestWait, signal);
      if (signal.aborted) return;
      steps.markStale();
      wake();
    }
    isAwaitingSettings = false;
  }

  /** An accepted commit leaves the outbox only when a page shows that the copy holds it. */
  async function awaitEcho({ nonce }: Commit): Promise<void> {
    isAwaitingEcho = true;
    await sleep(stream.isOpen ? ECHO_MS : 0, signal);
    isAwaitingEcho = false;
    if (outbox.commits.has(nonce)) pulling.run();
    else review();
  }

  function notice({ container, kind, revision }: Notice): void {
    const { description } = replica.meta;
    // A container that was not found may be the one that has just been shared.
    const mayBeThisOne = description ? container === description.id : steps.error() !== undefined;
    if (!mayBeThisOne) return;
    if (kind === "CHANGED") {
      announcedRevision = Math.max(announcedRevision, revision);
      if (revision > replica.meta.revision) pulling.run();
      return;
    }
    if (kind === "REMOVED") setWatchable(false);
    steps.accessChanged();
    steps.markStale();
    wake();
  }

  const unfollow = connection.follow({
    notice,
    position() {
      const { description, revision } = replica.meta;
      if (!isWatchable || !description) return undefined;
      return { container: description.id, revision: Math.max(revision, announcedRevision) };
    },
    reconnected(isOnline) {
      stream.close();
      steps.markStale();
      // Offline, the pull puts the cause in the container's status.
      if (isOnline) wake();
      else pulling.run();
    },
  });
  for (const stop of [stream.close, unfollow, replica.changed.add(review)]) onAbort(signal, stop);
  wake();
  if (mayWaitOnOverride()) void awaitSettings();
  return {
    wake,
    baseSynced() {
      announcedRevision = 0;
      connection.reposition();
    },
  };
}

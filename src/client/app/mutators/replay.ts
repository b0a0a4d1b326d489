// Keeps the guesses of queued calls in step with the data under them. New guesses stay in memory: each tab works out
// its own from the same log, and the stored one serves only until a container has opened.
import type { Catalog } from "../../query/catalog.ts";
import type { Ground } from "../../records/draft.ts";
import type { Commit, Entry } from "../../replica/entries.ts";
import { shownChanges } from "../../replica/outbox.ts";
import { ReplayGround, watched } from "./ground.ts";
import type { Guess } from "./run.ts";

export interface Replayer {
  beforeEntry(entry: Entry): void;
  /** Notes the collections that a new call's first run read. Without them, it is run again. */
  added(commit: Commit, reads: Set<string> | undefined): void;
  /** Rises with each entry that may have changed a record. */
  epoch(): number;
  /** Undefined if every guess is up to date. */
  replay(): Promise<void> | undefined;
}

/** `guess` runs a commit's call, and never rejects. */
export function createReplayer(catalog: Catalog, guess: (commit: Commit, ground: Ground) => Promise<Guess>): Replayer {
  const { replica } = catalog;
  const { outbox } = replica;
  const readsOf = new WeakMap<Commit, Set<string>>();
  /** Since the last replay. */
  const changedCollections = new Set<string>();
  let isAllChanged = false;
  let isDue = false;
  let epoch = 0;
  let running: Promise<void> | undefined;

  /** A commit that the server's copy holds is no longer shown, though it may still wait for its answer. */
  const isShown = ({ sequence }: Commit) => sequence === undefined || sequence > replica.meta.lastSequence;

  function beforeEntry(entry: Entry): void {
    if (!mayChangeRecords(entry)) return;
    epoch++;
    isDue = true;
    const isOthersWork = entry.t === "page" && entry.end?.lastSequence === replica.meta.lastSequence;
    if (!isOthersWork) {
      isAllChanged = true;
      return;
    }
    for (const { rows, evicted } of [...replica.staged, entry]) {
      for (const [collection] of rows) changedCollections.add(collection);
      for (const { collection } of evicted) changedCollections.add(collection);
    }
  }

  function mayChangeRecords(entry: Entry): boolean {
    if (entry.t === "page") return entry.end !== undefined || replica.meta.phase === "fill";
    if (entry.t === "answer") return (entry.rejections?.length ?? 0) > 0;
    if (entry.t === "meta") return "description" in entry.meta || "app" in entry.meta;
    return entry.t !== "number";
  }

  function isOutdated(commit: Commit): boolean {
    const reads = readsOf.get(commit);
    return isAllChanged || !reads || [...reads].some((collection) => changedCollections.has(collection));
  }

  /** Gives up, leaving the replay due, if an entry comes while a mutator runs. */
  async function replayOnce(): Promise<void> {
    const startedAt = epoch;
    const ground = new ReplayGround(catalog);
    const guesses = new Map<Commit, Guess>();
    const newReads = new Map<Commit, Set<string>>();
    // The outbox itself is walked, so that a commit which is made meanwhile has its turn too.
    for (const commit of outbox.commits.values()) {
      if (!isShown(commit)) continue;
      if (commit.sent?.call && isOutdated(commit)) {
        const reads = new Set<string>();
        const next = await guess(commit, watched(ground, reads));
        if (epoch !== startedAt) return;
        newReads.set(commit, reads);
        const shownNext = shownChanges({ ...commit, ...next });
        if (JSON.stringify(shownNext) !== JSON.stringify(shownChanges(commit))) {
          guesses.set(commit, next);
          for (const { collection } of [...shownChanges(commit), ...shownNext]) changedCollections.add(collection);
        }
      }
      ground.add({ ...commit, ...guesses.get(commit) });
    }
    for (const [commit, reads] of newReads) readsOf.set(commit, reads);
    markCurrent();
    if (guesses.size > 0) replace(guesses);
  }

  function markCurrent(): void {
    isDue = isAllChanged = false;
    changedCollections.clear();
  }

  function replace(guesses: Map<Commit, Guess>): void {
    const shown = [...outbox.commits.values()].filter(isShown);
    // Those after the first go out and in again too, to keep their places.
    outbox.without(shown.slice(shown.findIndex((commit) => guesses.has(commit))), () => {
      for (const [commit, guess] of guesses) Object.assign(commit, guess);
    });
    replica.settle();
  }

  async function replayUntilCurrent(): Promise<void> {
    try {
      // Lets the caller set `running` first.
      await undefined;
      while (isDue) await replayOnce();
    } catch (error) {
      markCurrent();
      replica.report(error);
    } finally {
      running = undefined;
    }
  }

  function hasCalls(): boolean {
    for (const { sent } of outbox.commits.values()) if (sent?.call) return true;
    return false;
  }

  return {
    beforeEntry,
    epoch: () => epoch,
    added(commit, reads) {
      if (reads) readsOf.set(commit, reads);
      else isDue = true;
    },
    replay() {
      if (running || !isDue) return running;
      if (hasCalls()) running = replayUntilCurrent();
      else markCurrent();
      return running;
    },
  };
}

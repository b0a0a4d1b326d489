// Runs an app's code as a part of a commit, without letting it keep the lock.
//
// Code that is quick, and waits only for its own reads and writes, runs within the transaction. Any other is taken out
// of it and goes on against the store, while the commit waits outside the queue. Its result is then used only if all
// that it read is still the same; otherwise it runs again. Either way the commit is as if it had run under the lock.
import { isPassing, TidemarkError } from "../../../core/errors.ts";
import { isRefusal } from "../../engine/commit/changes.ts";
import type { Draft } from "../../engine/model.ts";
import type { CodeRun, Outcome } from "./code/run.ts";
import type { Reads } from "./records/reads.ts";
import { lockedSource, OUT_OF_TIME, type RecordSource, type Storage, storeSource } from "./records/sources.ts";

/** The longest that one run keeps the lock. */
const RUN_LOCK_MS = 25;
/** Once runs have had this much of one transaction, it is stored before another mutator starts. */
const TRANSACTION_LOCK_MS = 100;
const LONGEST_TRANSACTION_MS = 60_000;

export interface CommitCode<Result> {
  run: CodeRun;
  reads: Reads;
  code(): unknown;
  /** Makes the result of what the code returned or threw. It may throw the commit's refusal. */
  conclude(outcome: Outcome): Result;
}

/** What lasts from one try of a commit to the next. */
interface Tries<Result> {
  last?: CommitCode<Result> & { isBasisStored: boolean; isComplete: boolean };
  departures: number;
}

/** The milliseconds that code has had of each transaction. */
const SPENT = new WeakMap<object, number>();

export function hasUsedUpTransaction(draft: Draft): boolean {
  return (SPENT.get(draft.transaction) ?? 0) > TRANSACTION_LOCK_MS;
}

/** `key` names all that the code is given, apart from what it reads. Never catch what this throws. */
export async function runInCommit<Result>(
  storage: Storage,
  draft: Draft,
  key: string,
  prepare: (source: RecordSource) => CommitCode<Result>,
): Promise<Result> {
  const tries = draft.keep(key, (): Tries<Result> => ({ departures: 0 }));
  const { last } = tries;
  if (last?.run.interruption) throw last.run.interruption.error;
  if (last?.isComplete && (await last.reads.stillHold(draft, last.isBasisStored))) return resultOf(last);
  last?.run.end();

  const started = performance.now();
  const deadline = started + RUN_LOCK_MS;
  const current = { ...prepare(lockedSource(draft, deadline)), isBasisStored: false, isComplete: false };
  const { run, reads } = current;
  tries.last = current;
  draft.afterwards(() => {
    current.isBasisStored = true;
  });
  try {
    await run.excuse(() => run.start(current.code));
    while (run.requests.length > 0 && performance.now() < deadline) await run.excuse(() => serveOne(run));
  } catch (error) {
    if (error !== OUT_OF_TIME) {
      // The store has failed, and the transaction with it. A later try starts afresh.
      tries.last = undefined;
      run.end();
      throw error;
    }
  } finally {
    SPENT.set(draft.transaction, (SPENT.get(draft.transaction) ?? 0) + performance.now() - started);
  }
  if (run.interruption) throw run.interruption.error;
  current.isComplete = isDone(run);
  if (current.isComplete) return resultOf(current);

  reads.source = storeSource(storage, reads.opened, run.work);
  run.enforceDeadline();
  // Only once this transaction is stored does the store show all that the run has seen so far.
  const finished = run
    .excuse(() => whenStored(draft))
    .then(async (isStored) => {
      current.isComplete = isStored && (await finishOutside(run));
      run.end();
    });
  return draft.outside<never>(`${key} ${++tries.departures}`, () => finished as Promise<never>);
}

/** False if the transaction has failed, of which a draft is not told. */
function whenStored(draft: Draft): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, LONGEST_TRANSACTION_MS, false).unref();
    draft.afterwards(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}

function isDone({ returned, requests }: CodeRun): boolean {
  return returned !== undefined && requests.length === 0;
}

function resultOf<Result>({ run, conclude }: CommitCode<Result>): Result {
  run.end();
  return conclude(run.outcome());
}

/** A refusal goes to the code. Anything else is thrown, with the request left to be done again. */
async function serveOne(run: CodeRun, pace?: () => unknown): Promise<void> {
  const [request] = run.requests;
  if (!request) return;
  let outcome: Outcome;
  try {
    await pace?.();
    outcome = { value: await request.perform() };
  } catch (error) {
    if (!isRefusal(error) || isPassing(error.code)) throw error;
    outcome = { error };
  }
  run.requests.shift();
  await run.answer(request, outcome);
}

/** False if the run was ended first. Ending it drops its requests, so it may then only seem to be done. */
async function finishOutside(run: CodeRun): Promise<boolean> {
  try {
    while (!run.work.hasEnded && !isDone(run)) {
      if (run.requests.length === 0) await run.changed();
      else await run.excuse(() => serveOne(run, () => run.work.pace()));
    }
  } catch (error) {
    // It is thrown within a later transaction, which a failure of the store's own kind would end for all.
    run.interrupt(error instanceof TidemarkError ? new TidemarkError(error.code, error.message, error.details) : error);
  }
  return !run.work.hasEnded;
}

import type { ErrorCode, TidemarkError } from "../core/errors.ts";
import type { Change, MutatorCall } from "../core/model.ts";
import { createBatchLimit, isRefusedWhole } from "./batches.ts";
import { hasCode, isTooLargeForProxy } from "./failures.ts";

export interface NumberedCommit {
  sequence: number;
  nonce: string;
  changes: readonly Change[];
  call?: MutatorCall;
  /** The version of the app that made it, if not the request's. */
  appVersion?: number;
}

/** What the sender needs of `push`'s answer for one commit. */
export interface PushOutcome {
  error: { code: ErrorCode; message: string } | null;
}

/** The details of a SEQUENCE_GAP, as docs/protocol.md describes them. */
export interface SequenceGap {
  reason: "GAP" | "DIVERGED" | "FORGOTTEN";
  expected: number;
  sequence?: number;
}

/** Where a device keeps its commits. One keeps its number and its nonce until the queue is told otherwise. */
export interface CommitQueue<Outcome extends PushOutcome> {
  /** The commits with a number and no outcome, in order. If there are none, it first numbers up to `most` more. */
  next(most: number): Iterable<NumberedCommit> | Promise<Iterable<NumberedCommit>>;
  /** Calls `push` with these commits, and resolves to their outcomes. */
  push(commits: NumberedCommit[]): Promise<Outcome[]>;
  /** The server decided these commits, and their numbers are used up. */
  answered(commits: NumberedCommit[], outcomes: Outcome[]): unknown;
  /** The server will never take this commit in. Its number, and all later ones, are to be given out again. */
  refused(commit: NumberedCommit, error: TidemarkError): unknown;
  /** The server disagrees about this commit's number, which is the first without an outcome. */
  misnumbered(commit: NumberedCommit, gap: SequenceGap): unknown;
}

/** The one numbered sender. Guarantee 3: however often a commit is sent, it applies once. */
export interface Sender {
  /**
   * Sends one batch. Resolves to how many commits left the queue, which is none if it has only learned how to send
   * them, or to undefined if the queue had nothing to send. After a failure, call it again. Calls must take turns.
   */
  sendBatch<Outcome extends PushOutcome>(queue: CommitQueue<Outcome>): Promise<number | undefined>;
}

/** Just under nginx's default limit, so that the most common proxy costs no refused request. */
const BATCH_BYTES = 1_000_000;
/** What a commit takes in a request besides its changes. */
const ENVELOPE_BYTES = 80;

export function createSender(maxCommits: number): Sender {
  const limit = createBatchLimit({ items: maxCommits, bytes: BATCH_BYTES });
  const sizeOf = ({ changes, call }: NumberedCommit) => JSON.stringify(call ?? changes).length + ENVELOPE_BYTES;

  async function send<Outcome extends PushOutcome>(
    queue: CommitQueue<Outcome>,
    waiting: Iterable<NumberedCommit>,
  ): Promise<number | undefined> {
    const batch = limit.take(waiting, sizeOf);
    const commits = batch.items;
    const [first] = commits;
    if (!first) return undefined;
    let outcomes: Outcome[];
    try {
      outcomes = await queue.push(commits).catch((error) => {
        limit.failed(batch, error);
        if (commits.length > 1 || !isTooLargeForProxy(error)) throw error;
        return withdraw(queue, first, error);
      });
    } catch (error) {
      if (hasCode(error, "SEQUENCE_GAP")) {
        const gap = error.details as unknown as SequenceGap;
        const agreed =
          gap.reason === "DIVERGED" ? commits.filter(({ sequence }) => sequence < (gap.sequence ?? 0)) : [];
        // The commits before the one in dispute are replays, whose outcomes the server still has.
        if (agreed.length > 0) return send(queue, agreed);
        await queue.misnumbered(first, gap);
        return 0;
      }
      if (!isRefusedWhole(error)) throw error;
      if (commits.length > 1) return 0;
      await queue.refused(first, error);
      return 1;
    }
    limit.passed();
    await queue.answered(commits, outcomes);
    return commits.length;
  }

  return { sendBatch: async (queue) => send(queue, await queue.next(limit.items)) };
}

/**
 * Gives up a commit that cannot get past a proxy. It may have reached the server earlier by another way, its answer
 * lost, so a small commit that is sure to be rejected goes under its number and nonce. The server then either repeats
 * the real commit's outcome, or uses the number up so that the real one can never apply.
 */
async function withdraw<Outcome extends PushOutcome>(
  queue: CommitQueue<Outcome>,
  { sequence, nonce, changes }: NumberedCommit,
  { code, message }: TidemarkError,
): Promise<Outcome[]> {
  const { collection = "", id } = changes[0] ?? {};
  // No field may have this name.
  const invalid: Change = { op: "UPDATE", collection, id, set: { _deleted: true } };
  const outcomes = await queue.push([{ sequence, nonce, changes: [invalid] }]);
  return outcomes.map((outcome) =>
    outcome.error ? { ...outcome, error: { ...outcome.error, code, message, changeIndex: null } } : outcome,
  );
}

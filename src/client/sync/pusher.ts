import { isPassing, TidemarkError } from "../../core/errors.ts";
import { DismissDocument, PushDocument } from "../../protocol/operations.generated.ts";
import { createQueue } from "../../protocol/timing.ts";
import { hasCode } from "../errors.ts";
import type { Commit, Entry } from "../replica/entries.ts";
import type { SyncContext } from "./context.ts";
import { forkEntries } from "./fork.ts";
import { answerEntry, type Outcome } from "./outcomes.ts";
import type { Puller } from "./puller.ts";
import { rejectionOf } from "./set-aside.ts";

/** A batch is closed once its JSON is this long, which leaves the server's limit room for one more large commit. */
const BATCH_LENGTH = 2 ** 20;

/**
 * Sends the outbox. Invariant 3: a commit's number is on disk before it is sent, and it is sent with that number and
 * its nonce until its outcome is on disk too.
 */
export interface Pusher {
  /** Resolves once each commit that was saved when it was called is answered or held. */
  push(container: string, signal: AbortSignal): Promise<void>;
  /** Notes that the outbox came from storage, and so may be in a copy of it too. */
  inherit(): void;
}

export function createPusher({ session, replica, journal, holds, progress }: SyncContext, { pull }: Puller): Pusher {
  const { outbox } = replica;
  const { maxPushCommits } = session.limits;
  const queue = createQueue();
  const unanswered = (commits: Iterable<Commit>) => [...commits].filter((commit) => !commit.accepted);
  const refusal = (commit: Commit, error: TidemarkError): Entry => ({
    t: "answer",
    rejections: [rejectionOf(commit, error)],
  });
  let limit = maxPushCommits;
  let inherited: Set<string>;

  async function nextBatch(signal: AbortSignal): Promise<Commit[]> {
    let unprepared: Commit | undefined;
    await journal.append(() => {
      if (unanswered(outbox.numbered)[0] || signal.aborted) return [];
      const [ready, next] = holds.next(limit);
      unprepared = next;
      return ready[0] ? [{ t: "number", nonces: ready.map((commit) => commit.nonce) }] : [];
    });
    const batch: Commit[] = [];
    let length = 0;
    for (const commit of unanswered(outbox.inOrder())) {
      length += JSON.stringify(commit.changes).length;
      if (batch.push(commit) >= limit || length > BATCH_LENGTH) break;
    }
    if (batch[0] || !unprepared || !holds.gate) return batch;
    const commit: Commit = unprepared;
    try {
      await holds.gate.prepare(commit, signal);
      holds.prepared.add(commit);
    } catch (error) {
      if (!(error instanceof TidemarkError) || isPassing(error.code) || signal.aborted) throw error;
      await journal.append(() => (outbox.commits.has(commit.nonce) ? [refusal(commit, error)] : []));
    }
    return nextBatch(signal);
  }

  /** Resolves to the number of commits that left the queue. */
  async function send(container: string, batch: Commit[], signal: AbortSignal): Promise<number> {
    const { deviceId } = replica.meta;
    const commits = batch.map(({ sequence, nonce, changes }) => ({ sequence: sequence as number, nonce, changes }));
    const first = commits[0]?.sequence as number;
    // Another tab may have had the answer first, or have numbered the commit anew.
    const waiting = (at: number) => {
      const commit = outbox.commits.get(commits[at]?.nonce as string);
      return replica.meta.deviceId === deviceId && commit?.sequence === first + at && !commit.accepted && commit;
    };
    const amend = (plan: () => Entry[]) => journal.append(() => (waiting(0) ? plan() : []));

    let outcomes: Outcome[];
    try {
      outcomes = (await session.http.request(PushDocument, { container, deviceId, commits }, signal)).push;
    } catch (error) {
      const { reason, expected, sequence } = (error as TidemarkError).details as {
        reason: string;
        expected: number;
        sequence: number;
      };
      if (hasCode(error, "SEQUENCE_GAP")) {
        const diverged = reason === "DIVERGED";
        if (diverged && sequence > first) return send(container, batch.slice(0, sequence - first), signal);
        if (reason === "GAP") await amend(() => [{ t: "rewind", next: expected }]);
        else {
          // What the old id has had accepted must be in the copy before that id is given up.
          await pull(container, signal);
          const isDoubtful = (commit: Commit) => !diverged && inherited.has(commit.nonce);
          await amend(() => forkEntries(replica, unanswered(outbox.commits.values()).filter(isDoubtful)));
        }
        return 0;
      }
      const isRefused = hasCode(error, "LIMIT_EXCEEDED", "BAD_INPUT");
      if (isRefused || reason === "TIMEOUT") limit = batch.length >> 1 || 1;
      if (!isRefused) throw error;
      if (batch[1]) return 0;
      // The server never took it in, so its number is taken back.
      await amend(() => [refusal(batch[0] as Commit, error), { t: "rewind", next: first }]);
      return 1;
    }
    limit = Math.min(limit * 2, maxPushCommits);
    await journal.append(() => [answerEntry(outcomes, waiting)]);
    return batch.length;
  }

  /** Lets the server's badge for this device recover. */
  async function dismiss(container: string, signal: AbortSignal): Promise<void> {
    const { deviceId, dismissals } = replica.meta;
    const sequences = dismissals.slice(0, limit);
    await session.http.request(DismissDocument, { container, deviceId, sequences }, signal).catch((error) => {
      if (isPassing(error.code)) throw error;
    });
    await journal.append(() => [
      { t: "meta", meta: { dismissals: replica.meta.dismissals.filter((sequence) => !sequences.includes(sequence)) } },
    ]);
  }

  return {
    inherit() {
      inherited = new Set(outbox.commits.keys());
    },
    push: (container, signal) =>
      queue(async () => {
        await journal.refresh();
        // An app that never stops writing must not keep its caller waiting for ever.
        for (let done = 0, total = outbox.pending; done < total; ) {
          const batch = await nextBatch(signal);
          if (!batch[0]) break;
          done += await send(container, batch, signal);
          progress({ phase: "push", done, total: Math.max(done, total), finished: done >= total });
        }
        while (replica.meta.dismissals[0]) await dismiss(container, signal);
      }),
  };
}

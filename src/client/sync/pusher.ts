import { TidemarkError } from "../../core/errors.ts";
import { isTemporary } from "../../protocol/failures.ts";
import { DismissDocument, PushDocument } from "../../protocol/operations.generated.ts";
import { type CommitQueue, createSender, type NumberedCommit } from "../../protocol/sender.ts";
import { createQueue } from "../../protocol/timing.ts";
import type { Commit, Entry } from "../replica/entries.ts";
import type { SyncContext } from "./context.ts";
import { forkEntries } from "./fork.ts";
import { answerEntry, type Outcome } from "./outcomes.ts";
import type { Puller } from "./puller.ts";
import { rejectionOf } from "./set-aside.ts";

/**
 * Sends the outbox. Guarantee 3: a commit's number is on disk before it is sent, and it is sent with that number and
 * its nonce until its outcome is on disk too.
 */
export interface Pusher {
  /** Resolves once each commit that was saved when it was called is answered or held. */
  push(container: string, signal: AbortSignal): Promise<void>;
  /** Notes that the outbox came from storage, and so may be in a copy of it too. */
  markInherited(): void;
}

export function createPusher(context: SyncContext, pull: Puller["pull"]): Pusher {
  const { session, replica, journal, heldCommits, progress } = context;
  const { server, limits } = session;
  const { outbox } = replica;
  const sender = createSender(limits.maxPushCommits);
  const inTurn = createQueue();
  let inherited = new Set<string>();

  /** The commits that have a number and no outcome. If there are none, the next ones are prepared and numbered. */
  async function numberNext(most: number, signal: AbortSignal): Promise<Commit[]> {
    for (;;) {
      let unprepared: Commit | undefined;
      await journal.append(() => {
        if (signal.aborted || unanswered(outbox.numbered).length > 0) return [];
        const sendable = heldCommits.sendable(most);
        const nonces = sendable.ready.map(({ nonce }) => nonce);
        unprepared = sendable.unprepared;
        return nonces.length > 0 ? [{ t: "number", nonces }] : [];
      });
      const numbered = unanswered(outbox.inOrder());
      if (numbered.length > 0 || !unprepared || !heldCommits.gate) return numbered;
      await prepare(unprepared, signal);
    }
  }

  async function prepare(commit: Commit, signal: AbortSignal): Promise<void> {
    try {
      await heldCommits.gate?.prepare(commit, signal);
      heldCommits.markPrepared(commit);
    } catch (error) {
      if (!(error instanceof TidemarkError) || isTemporary(error) || signal.aborted) throw error;
      await journal.append(() => (outbox.commits.has(commit.nonce) ? [refusalEntry(commit, error)] : []));
    }
  }

  function queueFor(container: string, signal: AbortSignal): CommitQueue<Outcome> {
    /** The id under which the batch on its way was numbered. */
    let deviceId: string;

    /** None if another tab has had the answer first, or has numbered the commit anew. */
    function stillWaiting(sent: NumberedCommit | undefined): Commit | undefined {
      const commit = sent && outbox.commits.get(sent.nonce);
      const hasSameNumber = replica.meta.deviceId === deviceId && commit?.sequence === sent?.sequence;
      return hasSameNumber && !commit?.accepted ? commit : undefined;
    }

    function amend(sent: NumberedCommit, plan: (commit: Commit) => Entry[]): Promise<void> {
      return journal.append(() => {
        const commit = stillWaiting(sent);
        return commit ? plan(commit) : [];
      });
    }

    return {
      async next(most) {
        const commits = await numberNext(most, signal);
        deviceId = replica.meta.deviceId;
        return commits.map(({ sequence, nonce, changes, sent }) => ({
          sequence: sequence as number,
          nonce,
          changes,
          ...sent,
        }));
      },
      push: async (commits) => (await server.request(PushDocument, { container, deviceId, commits }, { signal })).push,
      answered: (sent, outcomes) => journal.append(() => [answerEntry(outcomes, (at) => stillWaiting(sent[at]))]),
      refused: (sent, error) =>
        amend(sent, (commit) => [refusalEntry(commit, error), { t: "rewind", next: sent.sequence }]),
      async misnumbered(sent, { reason, expected }) {
        if (reason === "GAP") return amend(sent, () => [{ t: "rewind", next: expected }]);
        // What the old id has had accepted must be in the copy before that id is given up.
        await pull(container, signal);
        const isDoubtful = ({ nonce }: Commit) => reason === "FORGOTTEN" && inherited.has(nonce);
        await amend(sent, () => forkEntries(replica, unanswered(outbox.commits.values()).filter(isDoubtful)));
      },
    };
  }

  /** Lets the server's badge for this device recover. */
  async function dismiss(container: string, signal: AbortSignal): Promise<void> {
    const { deviceId, dismissals } = replica.meta;
    const sequences = dismissals.slice(0, limits.maxPushCommits);
    await server.request(DismissDocument, { container, deviceId, sequences }, { signal }).catch((error) => {
      if (isTemporary(error)) throw error;
    });
    await journal.append(() => [
      { t: "meta", meta: { dismissals: replica.meta.dismissals.filter((sequence) => !sequences.includes(sequence)) } },
    ]);
  }

  async function push(container: string, signal: AbortSignal): Promise<void> {
    await journal.refresh();
    const queue = queueFor(container, signal);
    // Counted now, since an app that never stops writing must not keep its caller waiting for ever.
    const total = outbox.pending;
    for (let done = 0; done < total; ) {
      const count = await sender.sendBatch(queue);
      if (count === undefined) break;
      done += count;
      progress({ phase: "push", done, total: Math.max(done, total), finished: done >= total });
    }
    while (replica.meta.dismissals.length > 0) await dismiss(container, signal);
  }

  return {
    push: (container, signal) => inTurn(() => push(container, signal)),
    markInherited() {
      inherited = new Set(outbox.commits.keys());
    },
  };
}

function unanswered(commits: Iterable<Commit>): Commit[] {
  return [...commits].filter((commit) => !commit.accepted);
}

function refusalEntry(commit: Commit, error: TidemarkError): Entry {
  return { t: "answer", rejections: [rejectionOf(commit, error)] };
}

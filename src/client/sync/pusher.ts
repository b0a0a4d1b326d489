import { isPassing, TidemarkError } from "../../core/errors.ts";
import { hasCode } from "../errors.ts";
import type { Commit, Entry } from "../replica/entries.ts";
import { Queue } from "../timing.ts";
import { DismissDocument, PushDocument } from "../transport/operations.generated.ts";
import type { SyncContext } from "./context.ts";
import { forkEntries } from "./fork.ts";
import { answerEntry, type Outcome } from "./outcomes.ts";
import { rejectionOf } from "./set-aside.ts";

/** A batch is closed once its JSON is this long, which leaves the server's limit room for one more large commit. */
const BATCH_LENGTH = 2 ** 20;

/**
 * Sends the outbox. Invariant 3: a commit's number is on disk before it is sent, and it is sent with that number and
 * its nonce until its outcome is on disk too.
 */
export class Pusher {
  /** The commits that were in storage before this process had it, and so may be in a copy of it. */
  inherited = new Set<string>();

  readonly #queue = new Queue();
  #limit: number;

  constructor(
    private readonly context: SyncContext,
    private readonly pull: (container: string, signal: AbortSignal) => Promise<void>,
  ) {
    this.#limit = context.session.limits.maxPushCommits;
  }

  /** Resolves once each commit that was saved when it was called is answered or held. */
  push(container: string, signal: AbortSignal): Promise<void> {
    return this.#queue.run(async () => {
      const { replica, journal, progress } = this.context;
      await journal.refresh();
      const total = replica.outbox.pending;
      let done = 0;
      // An app that never stops writing must not keep its caller waiting for ever.
      while (done < total) {
        const batch = await this.#nextBatch(signal);
        if (batch.length === 0) break;
        done += await this.#send(container, batch, signal);
        progress({ phase: "push", done, total: Math.max(done, total), finished: done >= total });
      }
      await this.#dismiss(container, signal);
    });
  }

  async #nextBatch(signal: AbortSignal): Promise<Commit[]> {
    const { replica, journal, holds } = this.context;
    const unanswered = () => [...replica.outbox.numbered].filter((commit) => !commit.accepted);
    for (;;) {
      let unprepared: Commit | undefined;
      await journal.append(() => {
        if (unanswered().length > 0 || signal.aborted) return [];
        const next = holds.next(this.#limit);
        unprepared = next.unprepared;
        return next.ready.length > 0 ? [{ t: "number", nonces: next.ready.map((commit) => commit.nonce) }] : [];
      });
      let length = 0;
      const batch = unanswered().filter((commit, at) => {
        if (at >= this.#limit || length > BATCH_LENGTH) return false;
        length += JSON.stringify(commit.changes).length;
        return true;
      });
      if (batch.length > 0 || !unprepared || !holds.gate) return batch;
      const commit = unprepared;
      try {
        await holds.gate.prepare(commit, signal);
        holds.prepared.add(commit);
      } catch (error) {
        if (!(error instanceof TidemarkError) || isPassing(error.code) || signal.aborted) throw error;
        await journal.append(() => (replica.outbox.commits.has(commit.nonce) ? [refusal([commit], error)] : []));
      }
    }
  }

  /** Resolves to the number of commits that left the queue. */
  async #send(container: string, batch: Commit[], signal: AbortSignal): Promise<number> {
    const { session, replica, journal } = this.context;
    const { deviceId } = replica.meta;
    const commits = batch.map(({ sequence, nonce, changes }) => ({ sequence: sequence as number, nonce, changes }));
    const first = commits[0]?.sequence as number;
    // Another tab may have had the answer first, or have numbered the commit anew.
    const waiting = (at: number) => {
      const commit = replica.outbox.commits.get(commits[at]?.nonce as string);
      const isSame = replica.meta.deviceId === deviceId && commit?.sequence === first + at;
      return isSame && !commit.accepted ? commit : undefined;
    };
    const amend = (plan: () => Entry[]) => journal.append(() => (waiting(0) ? plan() : []));

    let outcomes: Outcome[];
    try {
      outcomes = (await session.http.request(PushDocument, { container, deviceId, commits }, signal)).push;
    } catch (error) {
      if (hasCode(error, "SEQUENCE_GAP")) {
        const { reason, expected, sequence } = error.details as { reason: string; expected: number; sequence: number };
        if (reason === "DIVERGED" && sequence > first)
          return this.#send(container, batch.slice(0, sequence - first), signal);
        await journal.refresh();
        if (!waiting(0)) return 0;
        if (reason === "GAP") await amend(() => [{ t: "rewind", next: expected }]);
        else {
          // What the old id has had accepted must be in the copy before that id is given up.
          await this.pull(container, signal);
          await amend(() => forkEntries(replica, reason === "DIVERGED" ? [] : this.#doubtful()));
        }
        return 0;
      }
      const isRefused = hasCode(error, "LIMIT_EXCEEDED", "BAD_INPUT");
      if (isRefused || (error as TidemarkError).details?.reason === "TIMEOUT") this.#limit = batch.length >> 1 || 1;
      if (!isRefused) throw error;
      if (batch.length > 1) return 0;
      // The server never took it in, so its number is taken back.
      await amend(() => [refusal(batch, error), { t: "rewind", next: first }]);
      return 1;
    }
    this.#limit = Math.min(this.#limit * 2, session.limits.maxPushCommits);
    await journal.append(() => {
      const answers = outcomes.flatMap((outcome, at): [Commit, Outcome][] => {
        const commit = waiting(at);
        return commit ? [[commit, outcome]] : [];
      });
      return answers.length > 0 ? [answerEntry(answers)] : [];
    });
    return batch.length;
  }

  #doubtful(): Commit[] {
    const { commits } = this.context.replica.outbox;
    return [...commits.values()].filter((commit) => !commit.accepted && this.inherited.has(commit.nonce));
  }

  /** Lets the server's badge for this device recover. */
  async #dismiss(container: string, signal: AbortSignal): Promise<void> {
    const { session, replica, journal } = this.context;
    while (replica.meta.dismissals.length > 0) {
      const { deviceId, dismissals } = replica.meta;
      const sequences = dismissals.slice(0, session.limits.maxPushCommits);
      await session.http.request(DismissDocument, { container, deviceId, sequences }, signal).catch((error) => {
        if (hasCode(error, "UNAVAILABLE", "RATE_LIMITED", "UNAUTHENTICATED")) throw error;
      });
      const left = () => replica.meta.dismissals.filter((sequence) => !sequences.includes(sequence));
      await journal.append(() => [{ t: "meta", meta: { dismissals: left() } }]);
    }
  }
}

function refusal(commits: Commit[], error: TidemarkError): Entry {
  return { t: "answer", rejections: commits.map((commit) => rejectionOf(commit, error)) };
}

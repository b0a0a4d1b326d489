import { FollowDocument } from "../../protocol/operations.generated.ts";
import { onAbort, sleep } from "../../protocol/timing.ts";
import type { Unsubscribe } from "../api/query.ts";
import { createChore } from "./chore.ts";
import type { SyncContext } from "./context.ts";
import { type Place, placeOf, samePlace } from "./puller.ts";
import type { Syncer } from "./syncer.ts";

/** A commit that changed nothing may bring no page. If none has come after this long, one is asked for. */
const ECHO_MS = 300;

export interface AutoSync {
  /** Pushes and pulls now. */
  wake(): void;
  /** Revisions may have gone back, as they do after a restore. */
  rebased(): void;
}

/** Keeps one container in sync until the signal aborts: pushes what is written, and pulls what is announced. */
export function startAutoSync({ session, replica }: SyncContext, syncer: Syncer, signal: AbortSignal): AutoSync {
  const { connection, backoff } = session;
  const { outbox } = replica;
  let healthy = false;
  let heard = 0;
  let stream: { stop: Unsubscribe; place: Place } | undefined;
  let streamFailures = 0;
  let awaitingEcho = false;

  const hasNews = () => outbox.pending > outbox.unsaved.size || replica.meta.dismissals[0];
  const push = createChore(async () => hasNews() && syncer.push(signal), backoff, signal);
  const pull = createChore(
    async () => {
      await syncer.pull(signal).catch((error) => {
        setHealthy(false);
        throw error;
      });
      setHealthy(true);
      if (!stream || !samePlace(stream.place, replica.meta)) openStream();
    },
    backoff,
    signal,
  );

  function wake(): void {
    void pull(true);
    void push(true);
  }

  function setHealthy(now: boolean): void {
    if (now === healthy) return;
    healthy = now;
    connection.reposition();
  }

  /** After any change to the replica, by this tab or another. */
  async function review(): Promise<void> {
    if (hasNews()) void push();
    if (healthy && !replica.meta.complete) void pull();
    const oldest = !awaitingEcho && [...outbox.numbered].find((commit) => commit.accepted);
    if (!oldest || signal.aborted) return;
    awaitingEcho = true;
    await sleep(stream ? ECHO_MS : 0, signal);
    awaitingEcho = false;
    void (outbox.commits.has(oldest.nonce) ? pull() : review());
  }

  function endStream(): void {
    stream?.stop();
    stream = undefined;
  }

  function openStream(): void {
    endStream();
    const { meta } = replica;
    if (!connection.subscribe || !meta.description || meta.phase !== "delta" || signal.aborted) return;
    const giveUp = async (waitMs: number) => {
      if (stream !== own) return;
      endStream();
      await sleep(waitMs, signal);
      void pull();
    };
    const error = () => giveUp(streamFailures++ && backoff(streamFailures));
    const own = {
      place: placeOf(meta),
      stop: connection.subscribe(
        FollowDocument,
        { container: meta.description.id, ...placeOf(meta) },
        {
          error,
          next({ page }) {
            syncer.puller.receive(own.place, page).then((fits) => {
              streamFailures = 0;
              if (!fits) void giveUp(0);
            }, error);
            own.place = { ...own.place, cursor: page.cursor };
          },
        },
      ),
    };
    stream = own;
  }

  const unfollow = connection.follow({
    position() {
      const { description, revision } = replica.meta;
      return healthy && description ? [{ container: description.id, revision: Math.max(revision, heard) }] : [];
    },
    notice({ container, kind, revision }) {
      const { meta } = replica;
      // A container that was not found may be the one that has just been shared.
      if (meta.description ? container !== meta.description.id : !syncer.error()) return;
      if (kind === "CHANGED") {
        heard = Math.max(heard, revision);
        if (revision > meta.revision) void pull();
        return;
      }
      if (kind === "REMOVED") setHealthy(false);
      syncer.doubt();
      wake();
    },
    reconnected(online) {
      endStream();
      syncer.doubt();
      if (online) wake();
      else void pull();
    },
  });
  for (const stop of [endStream, unfollow, replica.changed.add(review)]) onAbort(signal, stop);
  wake();
  return {
    wake,
    rebased() {
      heard = 0;
      connection.reposition();
    },
  };
}

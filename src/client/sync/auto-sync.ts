import type { Unsubscribe } from "../api/query.ts";
import { onAbort, sleep } from "../timing.ts";
import type { Follower, Notice } from "../transport/connection.ts";
import { FollowDocument } from "../transport/operations.generated.ts";
import { Chore } from "./chore.ts";
import type { SyncContext } from "./context.ts";
import { type Place, placeOf, samePlace } from "./puller.ts";
import type { Syncer } from "./syncer.ts";

/** A commit that changed nothing brings no page. If none has come after this long, one is asked for. */
const ECHO_MS = 300;

/** Keeps one container in sync until the signal aborts: pushes what is written, and pulls what is announced. */
export class AutoSync implements Follower {
  readonly pushing: Chore;
  readonly pulling: Chore;
  #healthy = false;
  #heard = 0;
  #stream: { stop: Unsubscribe; place: Place } | undefined;
  #streamFailures = 0;
  #awaitingEcho = false;

  constructor(
    private readonly context: SyncContext,
    private readonly syncer: Syncer,
    private readonly signal: AbortSignal,
  ) {
    const { session, replica } = context;
    this.pushing = new Chore(() => this.#push(), session.backoff, signal);
    this.pulling = new Chore(() => this.#pull(), session.backoff, signal);
    const stops = [session.connection.follow(this), replica.changed.add(() => this.#review()), () => this.#endStream()];
    onAbort(signal, () => {
      for (const stop of stops) stop();
    });
    this.wake();
  }

  /** Revisions may have gone back, as they do after a restore. */
  rebased(): void {
    this.#heard = 0;
    this.context.session.connection.reposition();
  }

  wake(): void {
    this.pulling.want(true);
    this.pushing.want(true);
  }

  position() {
    const { description, revision } = this.context.replica.meta;
    return this.#healthy && description
      ? { container: description.id, revision: Math.max(revision, this.#heard) }
      : undefined;
  }

  notice({ container, kind, revision }: Notice): void {
    const { meta } = this.context.replica;
    // A container that was not found may be the one that has just been shared.
    if (meta.description ? container !== meta.description.id : !this.syncer.error) return;
    if (kind === "CHANGED") {
      this.#heard = Math.max(this.#heard, revision);
      if (revision > meta.revision) this.pulling.want();
      return;
    }
    if (kind === "REMOVED") this.#setHealthy(false);
    this.syncer.describer.doubt();
    this.wake();
  }

  reconnected(online: boolean): void {
    this.#endStream();
    this.syncer.describer.doubt();
    if (online) this.wake();
    else this.pulling.want();
  }

  /** After any change to the replica, by this tab or another. */
  #review(): void {
    const { meta, outbox } = this.context.replica;
    if (outbox.pending > outbox.unsaved.size || meta.dismissals.length > 0) this.pushing.want();
    if (!meta.complete && this.#healthy) this.pulling.want();
    if (outbox.commits.size > outbox.pending && !this.#awaitingEcho) void this.#awaitEcho();
  }

  async #awaitEcho(): Promise<void> {
    const { outbox } = this.context.replica;
    this.#awaitingEcho = true;
    const oldest = [...outbox.numbered].find((commit) => commit.accepted);
    await sleep(this.#stream ? ECHO_MS : 0, this.signal);
    this.#awaitingEcho = false;
    if (this.signal.aborted || !oldest) return;
    if (outbox.commits.has(oldest.nonce)) this.pulling.want();
    else this.#review();
  }

  async #push(): Promise<void> {
    const { meta, outbox } = this.context.replica;
    if (outbox.pending > 0 || meta.dismissals.length > 0) await this.syncer.push(this.signal);
  }

  async #pull(): Promise<void> {
    try {
      await this.syncer.pull(this.signal);
    } catch (error) {
      this.#setHealthy(false);
      throw error;
    }
    this.#setHealthy(true);
    if (!this.#stream || !samePlace(this.#stream.place, this.context.replica.meta)) this.#openStream();
  }

  #setHealthy(healthy: boolean): void {
    if (healthy === this.#healthy) return;
    this.#healthy = healthy;
    this.context.session.connection.reposition();
  }

  #openStream(): void {
    this.#endStream();
    const { session, replica } = this.context;
    const { subscribe } = session.connection;
    const { meta } = replica;
    if (!subscribe || !meta.description || meta.phase !== "delta" || this.signal.aborted) return;
    const giveUp = async (waitMs: number) => {
      if (this.#stream !== stream) return;
      this.#endStream();
      await sleep(waitMs, this.signal);
      this.pulling.want();
    };
    const failed = () => giveUp(this.#streamFailures++ && session.backoff(this.#streamFailures));
    const stream = {
      place: placeOf(meta),
      stop: subscribe(
        FollowDocument,
        { container: meta.description.id, ...placeOf(meta) },
        {
          next: ({ page }) => {
            const from = stream.place;
            stream.place = { ...from, cursor: page.cursor };
            this.syncer.puller.receive(from, page).then((fits) => {
              this.#streamFailures = 0;
              if (!fits) void giveUp(0);
            }, failed);
          },
          error: failed,
        },
      ),
    };
    this.#stream = stream;
  }

  #endStream(): void {
    this.#stream?.stop();
    this.#stream = undefined;
  }
}

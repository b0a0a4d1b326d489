import type { OpenOptions } from "../api/container.ts";
import { hasCode } from "../errors.ts";
import { ignore } from "../timing.ts";
import { AutoSync } from "./auto-sync.ts";
import type { SyncContext } from "./context.ts";
import { Describer } from "./describer.ts";
import { Puller } from "./puller.ts";
import { Pusher } from "./pusher.ts";

/** One container's dealings with the server. Any tab may push or pull; only the leading tab does so by itself. */
export class Syncer {
  readonly describer: Describer;
  readonly puller: Puller;
  readonly pusher: Pusher;
  /** Set while this tab leads. */
  auto: AutoSync | undefined;

  readonly #errors: { push?: Error; pull?: Error } = {};
  readonly #life = new AbortController();
  #running: AbortController | undefined;

  constructor(
    readonly context: SyncContext,
    private readonly ref: string,
    options: OpenOptions,
  ) {
    this.describer = new Describer(context, ref, options);
    this.puller = new Puller(context, () => this.auto?.rebased());
    this.pusher = new Pusher(context, (container, signal) => this.puller.pull(container, signal));
  }

  get error(): Error | undefined {
    return this.#errors.pull ?? this.#errors.push;
  }

  get started(): boolean {
    return !!this.#running;
  }

  /** Aborts when the container closes. */
  get signal(): AbortSignal {
    return this.#life.signal;
  }

  start(): void {
    if (this.#running || this.signal.aborted) return;
    this.#running = new AbortController();
    const { signal } = this.#running;
    const lead = () => {
      this.auto = new AutoSync(this.context, this, signal);
    };
    const { tabs } = this.context.session.partition;
    if (tabs)
      tabs.lead(this.ref, signal, () => this.context.journal.refresh().then(() => signal.aborted || lead(), ignore));
    else lead();
  }

  stop(): void {
    this.#running?.abort();
    this.#running = this.auto = undefined;
    this.describer.doubt();
  }

  close(error?: Error): void {
    this.stop();
    this.#life.abort();
    this.#errors.pull = error;
    this.context.replica.settle();
  }

  push(signal = this.signal): Promise<void> {
    return this.#attempt("push", signal, (container) => this.pusher.push(container, signal));
  }

  pull(signal = this.signal): Promise<void> {
    return this.#attempt("pull", signal, (container) => this.puller.pull(container, signal));
  }

  async sync(): Promise<void> {
    // Nothing tells a container that is not listening of changed settings.
    if (!this.context.session.connection.subscribe || !this.auto) this.describer.doubt();
    await this.push();
    await this.pull();
    // A pull that finds the server restored may put accepted commits back in the queue.
    if (this.context.holds.next(1).ready[0]) await this.push().then(() => this.pull());
  }

  async #attempt(kind: "push" | "pull", signal: AbortSignal, work: (container: string) => Promise<void>) {
    const { describer } = this;
    let failure: Error | undefined;
    try {
      await work(await describer.containerId(signal)).catch(async (error) => {
        describer.doubt();
        // Describing it again drops the copy if the container is gone, or no longer shared with this user.
        if (!hasCode(error, "NOT_FOUND", "FORBIDDEN")) throw error;
        await work(await describer.containerId(signal));
      });
    } catch (error) {
      failure = error as Error;
      throw error;
    } finally {
      const known = this.#errors[kind];
      if (!signal.aborted && failure?.message !== known?.message) {
        this.#errors[kind] = failure;
        if (!failure && this.context.replica.outbox.pending === 0) this.#errors.push = undefined;
        this.context.replica.settle();
      }
    }
  }
}

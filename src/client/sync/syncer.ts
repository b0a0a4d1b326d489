import { hasCode, isTemporary } from "../../protocol/failures.ts";
import type { Input, Operation } from "../../protocol/operation.ts";
import { retrying } from "../../protocol/retry.ts";
import { ignore, onAbort } from "../../protocol/timing.ts";
import type { OpenOptions } from "../api/container.ts";
import { whenLeading } from "../storage/leadership.ts";
import { type AutoSync, type SyncSteps, startAutoSync } from "./auto-sync.ts";
import { createContainerLookup } from "./container-lookup.ts";
import type { SyncContext } from "./context.ts";
import { createPuller } from "./puller.ts";
import { createPusher } from "./pusher.ts";

/** `sync` rides out a lost message or two, but does not wait for a network to come back, or for a long rate limit. */
const SYNC_ATTEMPTS = 3;
const LONGEST_SYNC_WAIT_MS = 2000;

type Direction = "push" | "pull";

/** One container's dealings with the server. Any tab may push or pull; only the leading tab does so by itself. */
export interface Syncer {
  /** Aborts when the container closes. */
  readonly signal: AbortSignal;
  /** Why the last push or pull failed. */
  error(): Error | undefined;
  /** True while it is started, and another tab leads. */
  followsAnotherTab(): boolean;
  isStarted(): boolean;
  start(): void;
  stop(): void;
  close(error?: Error): void;
  push(): Promise<void>;
  pull(): Promise<void>;
  sync(): Promise<void>;
  /** Notes that the replica was read from storage or a snapshot, of which there may be other copies. */
  loaded(): void;
  containerId(): Promise<string>;
  /** Fetches the container's settings and the user's role. */
  redescribe(): Promise<void>;
  /** Sends an operation on this container. */
  request<R, V>(operation: Operation<R, V>, variables: Input<Omit<V, "container">>): Promise<R>;
  /** The same for an operation that changes the container's settings, which are then fetched. */
  configure<R, V>(operation: Operation<R, V>, variables: Input<Omit<V, "container">>): Promise<void>;
}

export function createSyncer(context: SyncContext, ref: string, options: OpenOptions): Syncer {
  const { session, replica, journal, heldCommits } = context;
  const { containerId, markStale } = createContainerLookup(context, ref, options);
  const puller = createPuller(context, () => auto?.baseSynced());
  const pusher = createPusher(context, puller.pull);
  const life = new AbortController();
  const errors: Partial<Record<Direction, Error>> = {};
  let running: AbortController | undefined;
  let auto: AutoSync | undefined;

  const steps: SyncSteps = {
    push: (signal) => attempt("push", signal),
    pull: (signal) => attempt("pull", signal),
    receive: puller.receive,
    markStale,
    accessChanged: context.accessChanged,
    error: () => errors.pull ?? (replica.outbox.pending > 0 ? errors.push : undefined),
  };

  /** Pushes or pulls once, and keeps the outcome for the container's status. */
  async function attempt(direction: Direction, signal: AbortSignal): Promise<void> {
    try {
      await transfer(direction, signal);
    } catch (error) {
      recordOutcome(direction, error as Error, signal);
      throw error;
    }
    recordOutcome(direction, undefined, signal);
  }

  async function transfer(direction: Direction, signal: AbortSignal): Promise<void> {
    const work = direction === "push" ? pusher.push : puller.pull;
    const container = await containerId(signal);
    try {
      await work(container, signal);
    } catch (error) {
      markStale();
      if (!hasCode(error, "NOT_FOUND")) throw error;
      // Looking it up again drops the copy if the container is gone, or no longer shared with this user.
      await work(await containerId(signal), signal);
    }
  }

  function recordOutcome(direction: Direction, failure: Error | undefined, signal: AbortSignal): void {
    if (signal.aborted || failure?.message === errors[direction]?.message) return;
    errors[direction] = failure;
    const hasNoCaller = direction === "pull" && signal !== life.signal;
    const needsTheApp = hasCode(failure, "UNAUTHENTICATED", "FORBIDDEN", "NOT_FOUND", "BAD_INPUT");
    if (hasNoCaller && needsTheApp) session.report(failure);
    replica.settle();
  }

  async function pushAndPull(): Promise<void> {
    await steps.push(life.signal);
    await steps.pull(life.signal);
  }

  async function syncOnce(): Promise<void> {
    await pushAndPull();
    // A pull that finds the server restored may put accepted commits back in the queue.
    if (heldCommits.hasSendable()) await pushAndPull();
  }

  function stop(): void {
    running?.abort();
    running = auto = undefined;
    markStale();
  }

  async function request<R, V>(operation: Operation<R, V>, variables: Input<Omit<V, "container">>): Promise<R> {
    const { signal } = life;
    const container = await containerId(signal);
    return session.server.request(operation, { ...variables, container } as never, { signal });
  }

  async function redescribe(): Promise<void> {
    markStale();
    await containerId(life.signal);
    auto?.wake();
  }

  return {
    signal: life.signal,
    error: steps.error,
    push: () => steps.push(life.signal),
    pull: () => steps.pull(life.signal),
    followsAnotherTab: () => running !== undefined && auto === undefined,
    isStarted: () => running !== undefined,
    redescribe,
    containerId: () => containerId(life.signal),
    request,
    stop,
    start() {
      if (running || life.signal.aborted) return;
      running = new AbortController();
      const { tabs } = session.partition;
      whenLeading(tabs, ref, running.signal, async (term) => {
        // The last leader may have written what this tab has not heard of. If the read fails, a write catches up.
        if (tabs) await journal.refresh().catch(ignore);
        if (term.aborted) return;
        auto = startAutoSync(context, steps, term);
        onAbort(term, () => {
          auto = undefined;
        });
      });
    },
    close(error) {
      if (life.signal.aborted) return;
      stop();
      life.abort();
      errors.pull = error;
      replica.settle();
    },
    loaded() {
      pusher.markInherited();
      markStale();
      auto?.wake();
    },
    sync() {
      const hearsOfSettings = auto !== undefined && session.connection.subscribe !== undefined;
      if (!hearsOfSettings) markStale();
      const { backoff } = session;
      return retrying(syncOnce, { signal: life.signal, attempts: SYNC_ATTEMPTS, backoff, shouldRetry: passesSoon });
    },
    async configure(operation, variables) {
      await request(operation, variables);
      await redescribe();
    },
  };
}

function passesSoon(error: unknown): boolean {
  return isTemporary(error) && Number(error.details.retryAfterMs ?? 0) <= LONGEST_SYNC_WAIT_MS;
}

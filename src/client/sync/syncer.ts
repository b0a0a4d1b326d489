import { ignore, onAbort, sleep } from "../../protocol/timing.ts";
import type { Operation } from "../api/client.ts";
import type { OpenOptions } from "../api/container.ts";
import { hasCode } from "../errors.ts";
import { whenLeading } from "../storage/leadership.ts";
import type { Input } from "../transport/answer.ts";
import { type AutoSync, startAutoSync } from "./auto-sync.ts";
import type { SyncContext } from "./context.ts";
import { createDescriber } from "./describer.ts";
import { createPuller, type Puller } from "./puller.ts";
import { createPusher } from "./pusher.ts";

/** `sync` rides out a lost message or two, but does not wait for a network to come back. */
const SYNC_ATTEMPTS = 3;

/** One container's dealings with the server. Any tab may push or pull; only the leading tab does so by itself. */
export interface Syncer {
  readonly puller: Puller;
  /** Aborts when the container closes. */
  readonly signal: AbortSignal;
  /** Why the last push or pull failed. */
  error(): Error | undefined;
  /** True while it is started, and another tab leads. */
  waits(): boolean;
  start(): void;
  stop(): void;
  close(error?: Error): void;
  push(signal?: AbortSignal): Promise<void>;
  pull(signal?: AbortSignal): Promise<void>;
  sync(): Promise<void>;
  /** Has the leading tab push and pull now. */
  wake(): void;
  inherit(): void;
  doubt(): void;
  containerId(): Promise<string>;
  /** Sends an operation on this container. */
  request<R, V>(operation: Operation<R, V>, variables: Input<Omit<V, "container">>): Promise<R>;
  /** The same for an operation that changes the container's settings, which are then fetched. */
  configure<R, V>(operation: Operation<R, V>, variables: Input<Omit<V, "container">>): Promise<void>;
}

export function createSyncer(context: SyncContext, ref: string, options: OpenOptions): Syncer {
  const { session, replica, journal, holds } = context;
  const { containerId, doubt } = createDescriber(context, ref, options);
  const puller = createPuller(context, () => auto?.rebased());
  const pusher = createPusher(context, puller);
  const life = new AbortController();
  const errors: { push?: Error; pull?: Error } = {};
  let running: AbortController | undefined;
  let auto: AutoSync | undefined;

  const attempt =
    (kind: "push" | "pull", work: Puller["pull"]) =>
    async (signal = life.signal) => {
      const run = async () => work(await containerId(signal), signal);
      let failure: Error | undefined;
      try {
        const container = await containerId(signal);
        await work(container, signal).catch((error) => {
          doubt();
          // Describing it again drops the copy if the container is gone, or no longer shared with this user.
          return hasCode(error, "NOT_FOUND") ? run() : Promise.reject(error);
        });
      } catch (error) {
        failure = error as Error;
        throw error;
      } finally {
        if (!signal.aborted && failure?.message !== errors[kind]?.message) {
          errors[kind] = failure;
          // Syncing by itself has no caller to tell.
          const isOwn = kind === "pull" && signal !== life.signal;
          if (isOwn && hasCode(failure, "UNAUTHENTICATED", "FORBIDDEN", "NOT_FOUND", "BAD_INPUT"))
            session.report(failure);
          replica.settle();
        }
      }
    };
  const push = attempt("push", pusher.push);
  const pull = attempt("pull", puller.pull);

  const pushAndPull = () => push().then(() => pull());

  const syncer: Syncer = {
    puller,
    push,
    pull,
    doubt,
    signal: life.signal,
    inherit: pusher.inherit,
    error: () => errors.pull ?? (replica.outbox.pending ? errors.push : undefined),
    waits: () => !!running && !auto,
    wake: () => auto?.wake(),
    containerId: () => containerId(life.signal),
    start() {
      if (running || life.signal.aborted) return;
      running = new AbortController();
      const { tabs } = session.partition;
      whenLeading(tabs, ref, running.signal, async (term) => {
        // The last leader may have written what this tab has not heard of. If the read fails, a write catches up.
        if (tabs) await journal.refresh().catch(ignore);
        if (term.aborted) return;
        auto = startAutoSync(context, syncer, term);
        onAbort(term, () => {
          auto = undefined;
        });
      });
    },
    stop() {
      running?.abort();
      running = auto = undefined;
      doubt();
    },
    close(error) {
      if (life.signal.aborted) return;
      syncer.stop();
      life.abort();
      errors.pull = error;
      replica.settle();
    },
    async sync() {
      // Nothing tells a container that is not listening of changed settings.
      if (!auto || !session.connection.subscribe) doubt();
      for (let failures = 0; ; await sleep(session.backoff(failures), life.signal)) {
        try {
          await pushAndPull();
          // A pull that finds the server restored may put accepted commits back in the queue.
          return holds.next(1)[0][0] && (await pushAndPull());
        } catch (error) {
          if (!hasCode(error, "UNAVAILABLE", "RATE_LIMITED") || ++failures >= SYNC_ATTEMPTS) throw error;
        }
      }
    },
    request: async (operation, variables) =>
      session.http.request(operation, { ...variables, container: await syncer.containerId() } as never, life.signal),
    async configure(operation, variables) {
      await syncer.request(operation, variables);
      doubt();
      await syncer.containerId();
      syncer.wake();
    },
  };
  return syncer;
}

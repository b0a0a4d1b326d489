// Hearing of changes without a socket: by server-sent events, or by long polls.
import { hasCode, unavailable } from "../failures.ts";
import { AwaitDocument, CatalogDocument, type CatalogSubscription, NoticesDocument } from "../operations.generated.ts";
import type { Server } from "../server.ts";
import { onAbort, sleep } from "../timing.ts";

export type Notice = CatalogSubscription["event"];

export interface Position {
  container: string;
  revision: number;
}

export interface Watched {
  /** None while the container cannot be followed: one refused position would end the watch for all. */
  position(): Position | undefined;
}

export interface WatchOptions {
  transport: "sse" | "poll";
  signal: AbortSignal;
  notice(notice: Notice): void;
  /** Called when the transport proves to work, maybe more than once. */
  opened(): void;
}

export interface Watcher {
  /** Watches until the signal aborts. Rejects if the transport fails. */
  hold(options: WatchOptions): Promise<void>;
  /** A position came, went or moved back. */
  reposition(): void;
}

const POLL_SECONDS = 25;
/** The server's default for `maxWatchedContainers`. A lower setting is found by halving. */
const GROUP_SIZE = 1000;
/** A browser has six connections to a server, and pushes and pulls need some. */
const MOST_HELD_REQUESTS = 3;
/** How often the containers beyond those requests are asked after. */
const SWEEP_MS = 5000;
const LONGEST_GATHERING_MS = 1000;

export function probe(server: Server, signal: AbortSignal): Promise<unknown> {
  return server.request("{__typename}", {}, { signal });
}

export function createWatcher(server: Server, watched: ReadonlySet<Watched>): Watcher {
  let groupSize = GROUP_SIZE;
  /** Ends the requests for the present positions. */
  let round: AbortController | undefined;
  let isGathering = false;

  function groups(): Watched[][] {
    const placed = [...watched].filter((each) => each.position());
    const count = Math.ceil(placed.length / groupSize);
    return Array.from({ length: count }, (_, at) => placed.slice(at * groupSize, (at + 1) * groupSize));
  }

  async function poll(group: Watched[], seconds: number, { signal, notice }: WatchOptions): Promise<void> {
    const positions = positionsOf(group);
    if (positions.length === 0) return sleep(seconds * 1000, signal);
    const { events } = await server.request(AwaitDocument, { positions, seconds }, { signal, holdMs: seconds * 1000 });
    for (const event of events) notice(event);
  }

  /** Holds a request open for the group, or with no group only to know that the server is there. */
  async function listen(group: Watched[] | undefined, options: WatchOptions): Promise<void> {
    const { transport, signal, notice, opened } = options;
    if (transport === "sse") {
      const stream = { signal, opened, next: ({ event }: CatalogSubscription) => notice(event) };
      if (group) return server.stream(NoticesDocument, { positions: positionsOf(group) }, stream);
      return server.stream(CatalogDocument, {}, stream);
    }
    while (!signal.aborted) {
      if (group) await poll(group, POLL_SECONDS, options);
      else await sleep(POLL_SECONDS * 1000, signal).then(() => probe(server, signal));
    }
  }

  async function sweep(rest: Watched[][], options: WatchOptions): Promise<void> {
    while (rest.length > 0 && !options.signal.aborted) {
      for (const group of rest) await poll(group, 0, options);
      await sleep(SWEEP_MS, options.signal);
    }
  }

  async function watchRound(options: WatchOptions): Promise<void> {
    const own = new AbortController();
    round = own;
    const forget = onAbort(options.signal, () => own.abort());
    const inRound = { ...options, signal: own.signal };
    const all = groups();
    const held = all.length > 0 ? all.slice(0, MOST_HELD_REQUESTS) : [undefined];
    try {
      await Promise.all([
        ...held.map((group) => listen(group, inRound)),
        sweep(all.slice(MOST_HELD_REQUESTS), inRound),
      ]);
    } catch (error) {
      const largest = all[0]?.length ?? 0;
      const isGroupTooLarge =
        hasCode(error, "LIMIT_EXCEEDED") && largest > 1 && /watched|proxy|bytes/i.test(String(error.details.limit));
      // The server ends a watch on containers that are gone, which is no failure of the transport.
      const isOutdated = own.signal.aborted || isGathering;
      if (isGroupTooLarge) groupSize = Math.ceil(largest / 2);
      else if (!isOutdated) throw error;
    } finally {
      forget();
      own.abort();
    }
  }

  return {
    async hold(options) {
      const attempt = new AbortController();
      const forget = onAbort(options.signal, () => attempt.abort());
      // A proxy that buffers answers shows nothing of an event stream.
      const timer = setTimeout(() => attempt.abort(), server.timeoutMs / 2);
      const opened = () => {
        clearTimeout(timer);
        options.opened();
      };
      try {
        if (options.transport === "poll") {
          clearTimeout(timer);
          await probe(server, attempt.signal).then(opened);
        }
        while (!attempt.signal.aborted) await watchRound({ ...options, opened, signal: attempt.signal });
        if (!options.signal.aborted) throw unavailable("TIMEOUT", "No event stream came from the server.");
      } finally {
        clearTimeout(timer);
        forget();
        round = undefined;
      }
    },
    reposition() {
      if (!round || isGathering) return;
      // Each new request names every container, so with many of them the changes of a moment are gathered into one.
      isGathering = true;
      void sleep(Math.min(watched.size, LONGEST_GATHERING_MS), round.signal).then(() => {
        isGathering = false;
        round?.abort();
      });
    },
  };
}

function positionsOf(group: Watched[]): Position[] {
  return group.flatMap((each) => each.position() ?? []);
}

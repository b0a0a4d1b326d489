import { ContainersDocument } from "../../protocol/operations.generated.ts";
import { walkPages } from "../../protocol/pages.ts";
import { createBackgroundTask } from "../../protocol/retry.ts";
import { createQueue, ignore, onAbort } from "../../protocol/timing.ts";
import type { Unsubscribe } from "../api/query.ts";
import type { ContainerList, ContainerSummary } from "../api/sharing.ts";
import { hasCode } from "../errors.ts";
import { Listeners, type Report, stable } from "../listeners.ts";
import type { Session } from "../session.ts";
import { whenLeading } from "../storage/leadership.ts";
import { LIST_NAME } from "./stored-list.ts";

/** Only a socket is sure to tell of a container that was shared, so an observed list is also fetched this often. */
const REFETCH_MS = 30_000;

interface ListDeps {
  session(): Promise<Session>;
  report: Report;
  /** Aborts when the client closes. */
  signal: AbortSignal;
  /** Has the device's copy of a container, if it has one, ask the server whether the user still has it. */
  recheck(ref: string): Promise<void>;
}

export interface LiveList {
  reload(): Promise<ContainerSummary[]>;
  observe(listener: (list: ContainerList) => void): Unsubscribe;
  /** The stored list changed, in this tab or another. */
  reread(): void;
  /** Whether an observed list is fetched by itself. */
  setStarted(isStarted: boolean): void;
}

export function createLiveList({ session, report, signal, recheck }: ListDeps): LiveList {
  const changed = new Listeners(report);
  const [reading, fetching] = [createQueue(), createQueue()];
  let list: ContainerList = { items: [], loading: true, error: undefined };
  let observers = 0;
  let isStarted = false;
  let hasFetched = false;
  let following: AbortController | undefined;

  function show(parts: Partial<ContainerList>): void {
    list = stable(list, { ...list, ...parts });
    changed.emit();
  }

  const showFailure = (error: unknown) => show({ loading: false, error: error as Error });

  function read(): Promise<ContainerSummary[]> {
    return reading(async () => {
      const { items, isFetched } = await (await session()).storedList.read();
      const isSame = JSON.stringify(items) === JSON.stringify(list.items);
      show({ items: isSame ? list.items : items, loading: list.loading && !isFetched });
      return items;
    });
  }

  async function download(): Promise<void> {
    const { server, storedList, partition } = await session();
    const before = (await storedList.read()).items;
    const items: ContainerSummary[] = [];
    await walkPages({
      read: async (after) => (await server.request(ContainersDocument, { after }, { signal })).containers,
      take: (page) => items.push(...page.items),
    });
    await storedList.saveFetched(items);
    await read();
    show({ loading: false, error: undefined });

    // A container that is not open hears of no removal by itself.
    const kept = new Set(items.flatMap(({ id, ref }) => [id, ref]));
    const known = new Set(before.flatMap(({ id, ref }) => [id, ref]));
    const pending = new Set(before.flatMap(({ id, pending }) => (pending ? [id] : [])));
    for (const ref of await partition.logs()) {
      const mayHaveGone = known.has(ref) || (!hasFetched && ref.startsWith("c_"));
      if (mayHaveGone && !kept.has(ref) && !pending.has(ref)) await recheck(ref).catch(ignore);
    }
    hasFetched = true;
  }

  function refresh(): Promise<void> {
    return fetching(download).catch((error: unknown) => {
      if (!signal.aborted) showFailure(error);
      throw error;
    });
  }

  async function follow(wanted: AbortSignal): Promise<void> {
    const { partition, connection, backoff } = await session();
    whenLeading(partition.tabs, LIST_NAME, wanted, (term) => {
      const task = createBackgroundTask(refresh, backoff, term);
      const timer = setInterval(task.run, REFETCH_MS);
      const unfollow = connection.follow({
        position: () => undefined,
        notice: ({ kind }) => kind !== "CHANGED" && task.run(),
        reconnected: task.runNow,
      });
      for (const stop of [unfollow, () => clearInterval(timer)]) onAbort(term, stop);
      task.run();
    });
  }

  function followIfWanted(): void {
    if (isStarted && observers > 0) {
      if (following) return;
      following = new AbortController();
      follow(following.signal).catch(showFailure);
    } else {
      following?.abort();
      following = undefined;
    }
  }

  function reread(): void {
    if (observers > 0 && !signal.aborted) read().catch(showFailure);
  }

  return {
    reread,
    async reload() {
      await refresh().catch((error: unknown) => {
        if (!hasCode(error, "UNAVAILABLE", "RATE_LIMITED", "UNAUTHENTICATED")) throw error;
      });
      return read();
    },
    observe(listener) {
      let isObserving = true;
      observers++;
      reread();
      followIfWanted();
      const stop = changed.follow(() => list, listener);
      return () => {
        if (isObserving) observers--;
        isObserving = false;
        stop();
        followIfWanted();
      };
    },
    setStarted(wanted) {
      isStarted = wanted;
      followIfWanted();
    },
  };
}

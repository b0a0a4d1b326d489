import { TidemarkError } from "../../../core/errors.ts";
import { limitExceeded } from "../../../core/limits.ts";
import type { Release, Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import type { Access } from "../../access/index.ts";
import type { Settings } from "../../settings/index.ts";
import type { Container } from "../../store/container.ts";
import type { ContainerStore } from "../../store/containers.ts";
import type { Store } from "../../store/store.ts";
import { type Directory, syncIsOn } from "../containers/directory.ts";
import type { Catalog } from "./catalog.ts";
import type { Feed } from "./feed.ts";
import type { Waiters } from "./waiters.ts";

export interface Position {
  container: string;
  revision?: number | null | undefined;
}

export interface ContainerEvent {
  container: string;
  kind: "CHANGED" | "CREATED" | "SETTINGS" | "REMOVED";
  revision: number;
}

/** What the caller has been told of one container. */
interface Told {
  revision: number;
  configVersion: number;
  /** Of the deployment whose template it follows. */
  generation: number | undefined;
}

const MOST_UNREAD_EVENTS = 10_000;
/** The memory of an unread event, and of watching one container. */
const EVENT_BYTES = 64;
const WATCH_BYTES = 640;
const EVENTS_PER_CHARGE = 16;

interface NoticesDeps {
  store: Store;
  containerStore: ContainerStore;
  settings: Pick<Settings, "maxAwaitSeconds" | "maxWatchedContainers">;
  access: Pick<Access, "traffic" | "assertCurrent">;
  directory: Directory;
  feed: Feed;
  catalog: Catalog;
  waiters: Waiters;
}

/** Compact notices, with no record data. A slow reader gets one for each container, however much happened. */
export class Notices {
  constructor(private readonly deps: NoticesDeps) {}

  /** The first events after the positions, or none once the time is up. */
  async next(caller: Caller, positions: readonly Position[], seconds: number, work: Work): Promise<ContainerEvent[]> {
    const { maxAwaitSeconds } = this.deps.settings;
    if (seconds < 0) throw new TidemarkError("BAD_INPUT", `timeoutSeconds must be 0 or more; got ${seconds}.`);
    if (seconds > maxAwaitSeconds) {
      throw limitExceeded("maxAwaitSeconds", `timeoutSeconds is ${seconds}; the limit is ${maxAwaitSeconds}.`);
    }
    const release = this.deps.access.traffic.openSubscription(caller, undefined, () => {});
    const waiting = work.part();
    const timer = setTimeout(() => waiting.end(), seconds * 1000);
    try {
      for await (const events of this.watch(caller, positions, work, waiting)) return events;
      return [];
    } finally {
      release();
      clearTimeout(timer);
      waiting.end();
    }
  }

  /**
   * Yields the events that have come up since it was last asked. It ends when no container is left to watch, or with
   * `waiting`, though never before it has looked once.
   */
  async *watch(
    caller: Caller,
    positions: readonly Position[],
    work: Work,
    waiting = work,
  ): AsyncGenerator<ContainerEvent[]> {
    const { settings, access, containerStore, store } = this.deps;
    if (positions.length > settings.maxWatchedContainers) {
      const message = `${positions.length} containers are watched at once; the limit is ${settings.maxWatchedContainers}.`;
      throw limitExceeded("maxWatchedContainers", message);
    }
    const stops = [work.keep(WATCH_BYTES * (positions.length + 1))];
    const waiter = this.deps.waiters.open(caller, waiting);
    const told = new Map<string, Told>();
    /** The containers to look at, each with its latest state if a wake-up brought it. */
    const stirred = new Map<string, Container | undefined>();
    try {
      for (const position of positions) {
        await work.pace();
        const { container } = await work.read(() => this.deps.directory.open(caller, position.container, "VIEWER"));
        const { id, revision, configVersion, template } = container;
        const from = Math.min(position.revision ?? revision, told.get(id)?.revision ?? Number.POSITIVE_INFINITY);
        told.set(id, { revision: from, configVersion, generation: template?.generation });
        stirred.set(id, undefined);
        stops.push(
          this.deps.feed.watch(id, (advance) => {
            stirred.set(id, advance?.after);
            waiter.wake();
          }),
        );
      }
      do {
        access.assertCurrent(caller);
        if (waiter.doubtful) for (const id of told.keys()) stirred.set(id, undefined);
        waiter.doubtful = false;
        const looks = [...stirred];
        stirred.clear();
        const events: ContainerEvent[] = [];
        for (const [id, latest] of looks) {
          if (!told.has(id)) continue;
          if (!latest) await work.pace();
          const event = eventFor(caller, id, latest ?? (await work.read(() => containerStore.byId(store, id))), told);
          if (event) events.push(event);
        }
        if (events.length > 0) yield events;
      } while ((told.size > 0 || positions.length === 0) && (await waiter.wait()));
    } finally {
      for (const stop of stops) stop();
      waiter.close();
    }
  }

  /** Containers that come into the caller's sight, change their settings, or leave it. */
  async *watchCatalog(caller: Caller, work: Work): AsyncGenerator<ContainerEvent> {
    const waiter = this.deps.waiters.open(caller, work);
    const unread: ContainerEvent[] = [];
    const kept: Release[] = [];
    let failure: unknown;
    let stop: (() => void) | undefined;
    try {
      stop = await this.deps.catalog.listen(({ before, after }) => {
        try {
          const event = catalogEventFor(caller, before, after);
          if (!event || failure) return;
          if (unread.push(event) > MOST_UNREAD_EVENTS) throw fellBehind();
          if (unread.length % EVENTS_PER_CHARGE === 0) kept.push(work.keep(EVENTS_PER_CHARGE * EVENT_BYTES));
        } catch (error) {
          failure = error;
        }
        waiter.wake();
      });
      while (await waiter.wait()) {
        const releases = kept.splice(0);
        for (const event of unread.splice(0)) {
          this.deps.access.assertCurrent(caller);
          yield event;
        }
        for (const release of releases) release();
        if (failure) throw failure;
        this.deps.access.assertCurrent(caller);
      }
    } finally {
      stop?.();
      waiter.close();
    }
  }
}

function eventFor(
  caller: Caller,
  id: string,
  container: Container | undefined,
  told: Map<string, Told>,
): ContainerEvent | undefined {
  const last = told.get(id) as Told;
  const rights = container && caller.rightsIn(container);
  if (!container || !rights || rights.role === "NONE") {
    told.delete(id);
    return { container: id, kind: "REMOVED", revision: last.revision };
  }
  if (!syncIsOn({ container, rights }) && !container.config.syncSettings.noticesWhileOff) return undefined;
  const { revision, configVersion } = container;
  const generation = container.template?.generation;
  const sameSettings = configVersion === last.configVersion && generation === last.generation;
  if (revision <= last.revision && sameSettings) return undefined;
  told.set(id, { revision, configVersion, generation });
  return { container: id, kind: revision > last.revision ? "CHANGED" : "SETTINGS", revision };
}

function catalogEventFor(caller: Caller, before?: Container, after?: Container): ContainerEvent | undefined {
  const sees = (container?: Container) => container !== undefined && caller.rightsIn(container).role !== "NONE";
  if (after && sees(after)) {
    return { container: after.id, kind: sees(before) ? "SETTINGS" : "CREATED", revision: after.revision };
  }
  return before && sees(before) ? { container: before.id, kind: "REMOVED", revision: before.revision } : undefined;
}

function fellBehind(): TidemarkError {
  const message = `More than ${MOST_UNREAD_EVENTS} notices went unread. List the containers and subscribe again.`;
  return new TidemarkError("UNAVAILABLE", message, { retryAfterMs: 1000 });
}

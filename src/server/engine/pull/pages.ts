import { TidemarkError } from "../../../core/errors.ts";
import { type Limits, limitExceeded } from "../../../core/limits.ts";
import type { Scope } from "../../../core/model.ts";
import { checkName } from "../../../core/values.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller, Rights } from "../../access/caller.ts";
import type { Settings } from "../../settings/index.ts";
import type { ContainerStore } from "../../store/containers.ts";
import { type Device, readDevices } from "../../store/devices.ts";
import type { RecordShape } from "../../store/record-json.ts";
import type { ReadTransaction, Store } from "../../store/store.ts";
import { authorize, type Directory, requireSync } from "../containers/directory.ts";
import { type Devices, requireOwnDevice } from "../devices.ts";
import type { Advance, Feed } from "../live/feed.ts";
import { Follower, type PageSource, type Subscriber } from "../live/follower.ts";
import type { Waiters } from "../live/waiters.ts";
import { type Cursor, decodeCursor } from "./cursor.ts";
import {
  accessDigest,
  type Page,
  type PageBody,
  type PageQuery,
  type PageReaderDeps,
  type PageWriter,
  pageBytes,
  pageOfAdvance,
  readPage,
  textLength,
} from "./page-reader.ts";
import { ReadAhead, stillHolds } from "./read-ahead.ts";
import { SharedReads } from "./shared-reads.ts";
import { SyncScope } from "./sync-scope.ts";

export interface PageRequest {
  scope?: readonly Scope[] | null | undefined;
  cursor?: string | null | undefined;
  deviceId?: string | null | undefined;
  limit?: number | null | undefined;
  /** Has the items rendered as JSON text, in `itemsJson`. */
  shape?: RecordShape | undefined;
  /** For `read`: has the items written in another form, in `written`. */
  writer?: PageWriter | undefined;
}

export type { Page };

const FEW_POSITIONS = 250;

export function checkPageSize(size: number, argument: string, { maxPageSize }: Limits): void {
  if (size < 1) throw new TidemarkError("BAD_INPUT", `${argument} must be 1 or more; got ${size}.`);
  if (size > maxPageSize) throw limitExceeded("maxPageSize", `${argument} is ${size}; the limit is ${maxPageSize}.`);
}

interface PagesDeps extends PageReaderDeps {
  settings: Settings;
  store: Store;
  containerStore: ContainerStore;
  directory: Directory;
  feed: Feed;
  devices: Devices;
  waiters: Waiters;
}

/** Base sync, delta sync and their live form, which are one walk over a container's positions. */
export class Pages {
  readonly #bodiesOfAdvance = new WeakMap<Advance, Map<string, PageBody | undefined>>();
  readonly #pagesOfBody = new WeakMap<PageBody, Map<number | null, Page>>();
  readonly #readAhead = new ReadAhead(textLength);
  readonly #sharedReads = new SharedReads((group, work) => this.#readGroup(group, work));

  readonly #source: PageSource = {
    open: async (caller, ref) => {
      const { container, rights } = await this.deps.directory.open(caller, ref, "VIEWER");
      return { containerId: container.id, rights };
    },
    watch: (id, listener) => this.deps.feed.watch(id, listener),
    fromAdvance: (advance, subscriber, lastSequence) => this.#pageAfter(advance, subscriber, lastSequence),
    fromStore: (subscriber) => {
      const { containerId, rights, from } = subscriber;
      return this.#sharedReads.read(
        `${containerId} ${viewKey(subscriber, rights)} ${JSON.stringify(from)}`,
        subscriber,
      );
    },
    sent: ({ caller, deviceId }, page) => deviceId !== null && this.deps.devices.noteReceipt(caller, deviceId, page),
  };

  constructor(private readonly deps: PagesDeps) {}

  /** The page after the cursor; without one, the first of a base sync. */
  async read(caller: Caller, ref: string, request: PageRequest, work: Work): Promise<Page> {
    const query = this.#queryOf(caller, work, request, request.limit ?? 1000);
    const deviceId = request.deviceId ?? null;
    const ahead = request.cursor == null ? undefined : await this.#readAhead.take(requestKey(query, request.cursor));
    const readIn = async (tx: ReadTransaction): Promise<Page> => {
      const opened = await this.deps.directory.openForPage(tx, caller, ref);
      requireSync(opened, ref);
      const devices = await readDevices(tx, opened.container.id, deviceId === null ? [] : [deviceId]);
      const lastSequence = this.#lastSequence(caller, opened.container.id, deviceId, devices);
      const isReady = ahead && stillHolds(ahead, opened);
      const body = isReady ? { ...ahead, ...opened } : await readPage(this.deps, tx, opened, query);
      work.hold(pageBytes(body));
      return this.#pageOf(body, lastSequence);
    };
    const page = await work.read(() => this.#snapshotAfter(query.from, readIn));
    if (deviceId !== null) this.deps.devices.noteReceipt(caller, deviceId, page);
    if (page.hasMore) this.#readNext(ref, query, page);
    return page;
  }

  /** Pages up to the present, then one whenever something changes. End it by ending the work, or by `return`. */
  follow(caller: Caller, ref: string, request: PageRequest, work: Work): Follower {
    const query = this.#queryOf(caller, work, request, request.limit ?? this.deps.settings.maxPageSize);
    return new Follower(this.#source, this.deps.waiters.open(caller, work), {
      ...query,
      ref,
      deviceId: request.deviceId ?? null,
    });
  }

  #queryOf(
    caller: Caller,
    work: Work,
    { scope, cursor, deviceId, shape, writer }: PageRequest,
    limit: number,
  ): PageQuery {
    const { settings } = this.deps;
    checkPageSize(limit, "limit", settings);
    if (deviceId != null) checkName(deviceId, "A device id", settings);
    const from = cursor == null ? undefined : decodeCursor(cursor);
    return { caller, work, scope: new SyncScope(scope ?? null, settings), from, limit, shape, writer };
  }

  /** A copy that is only a little behind, as most are, is served the quickest way. */
  #snapshotAfter<Result>(from: Cursor | undefined, work: (tx: ReadTransaction) => Promise<Result>): Promise<Result> {
    const { store, directory } = this.deps;
    const head = from && directory.lastSeen(from.container)?.position;
    const isClose = from && head !== undefined && head - from.position <= FEW_POSITIONS;
    return isClose ? store.smallSnapshot(work) : store.snapshot(work);
  }

  #readNext(ref: string, query: PageQuery, last: Page): void {
    // In a container that is being written, the page would be out of date before it is asked for.
    if (query.from && query.from.head !== last.next.head) return;
    this.#readAhead.start(requestKey(query, last.cursor), last, () => {
      const work = query.work.detached();
      const readIn = async (tx: ReadTransaction): Promise<PageBody> => {
        const opened = await this.deps.directory.openForPage(tx, query.caller, ref);
        return readPage(this.deps, tx, opened, { ...query, work, from: last.next });
      };
      return work.read(() => this.deps.store.snapshot(readIn)).finally(() => work.end());
    });
  }

  #pageAfter(advance: Advance, subscriber: Subscriber, lastSequence: number | null): Page | undefined {
    const from = subscriber.from as Cursor;
    if (from.position !== advance.before.position || from.epoch !== advance.before.epoch) return undefined;
    const { rights } = authorize(subscriber.caller, advance.after, subscriber.ref, "VIEWER");
    if (accessDigest(rights) !== from.access) return undefined;
    const bodies = this.#bodiesOfAdvance.get(advance) ?? new Map<string, PageBody | undefined>();
    // A change of rights expires the cursor, so the key holds for as long as the subscription.
    subscriber.viewKey ??= viewKey(subscriber, rights);
    const key = subscriber.viewKey;
    if (!bodies.has(key)) {
      this.#bodiesOfAdvance.set(advance, bodies.set(key, pageOfAdvance(this.deps, advance, rights, subscriber)));
    }
    const body = bodies.get(key);
    const { deviceId } = subscriber;
    return body && this.#pageOf(body, deviceId === null ? null : (advance.sequences.get(deviceId) ?? lastSequence));
  }

  #readGroup(group: readonly Subscriber[], work: Work): Promise<Map<Subscriber, Page | Error>> {
    const answers = new Map<Subscriber, Page | Error>();
    const { containerId, from } = group[0] as Subscriber;
    return this.#snapshotAfter(from, async (tx) => {
      const container = await this.deps.containerStore.find(tx, { id: containerId });
      const deviceIds = group.flatMap(({ deviceId }) => deviceId ?? []);
      const devices = await readDevices(tx, containerId, deviceIds);
      // Rights that were equal may have parted since.
      const bodies = new Map<string, Promise<PageBody>>();
      for (const subscriber of group) {
        try {
          const opened = authorize(subscriber.caller, container, subscriber.ref, "VIEWER");
          requireSync(opened, subscriber.ref);
          const lastSequence = this.#lastSequence(subscriber.caller, containerId, subscriber.deviceId, devices);
          const body =
            bodies.get(accessDigest(opened.rights)) ?? readPage(this.deps, tx, opened, { ...subscriber, work });
          bodies.set(accessDigest(opened.rights), body);
          answers.set(subscriber, this.#pageOf(await body, lastSequence));
        } catch (error) {
          answers.set(subscriber, error as Error);
        }
      }
      return answers;
    });
  }

  #lastSequence(
    caller: Caller,
    containerId: string,
    deviceId: string | null,
    stored: ReadonlyMap<string, Device>,
  ): number | null {
    if (deviceId === null) return null;
    const device = stored.get(deviceId);
    requireOwnDevice(caller, device ?? this.deps.devices.unsaved(containerId, deviceId));
    return device?.lastSequence ?? 0;
  }

  #pageOf(body: PageBody, lastSequence: number | null): Page {
    const pages = this.#pagesOfBody.get(body) ?? new Map<number | null, Page>();
    let page = pages.get(lastSequence);
    if (!page) {
      page = { ...body, lastSequence, shareKey: {} };
      this.#pagesOfBody.set(body, pages.set(lastSequence, page));
    }
    return page;
  }
}

/** Equal for subscribers that get the same page from the same cursor. */
function viewKey({ scope, shape, limit }: PageQuery, rights: Rights): string {
  return `${accessDigest(rights)} ${scope.digest} ${limit} ${shape}`;
}

function requestKey({ scope, shape, writer, limit }: PageQuery, cursor: string): string {
  return `${cursor} ${scope.digest} ${limit} ${writer?.key ?? shape}`;
}

import DataLoader from "dataloader";
import { TidemarkError } from "../../core/errors.ts";
import { type Limits, limitExceeded } from "../../core/limits.ts";
import type { Scope } from "../../core/model.ts";
import { checkName } from "../../core/values.ts";
import type { Caller, Rights } from "../access/caller.ts";
import { type Device, readDevices } from "../store/devices.ts";
import type { RecordShape } from "../store/record-json.ts";
import { type Cursor, decodeCursor } from "./cursor.ts";
import { type Devices, requireOwnDevice } from "./devices.ts";
import { authorize, type Directory, requireSync } from "./directory.ts";
import type { Advance, Feed } from "./feed.ts";
import { Lens } from "./lens.ts";
import { accessDigest, type PageBody, type PageQuery, pageOfAdvance, readPage } from "./page-reader.ts";
import type { Parts } from "./parts.ts";
import type { Waiters } from "./waiters.ts";

export interface PageRequest {
  scope?: readonly Scope[] | null | undefined;
  cursor?: string | null | undefined;
  deviceId?: string | null | undefined;
  limit?: number | null | undefined;
  /** Has the items rendered as JSON text, in `itemsJson`. */
  shape?: RecordShape | undefined;
}

export interface Page extends PageBody {
  lastSequence: number | null;
  /** Subscribers that get the same object can share one serialised result. */
  shareKey: object;
}

interface Follower extends PageQuery {
  ref: string;
  containerId: string;
  rights: Rights;
  deviceId: string | null;
}

/** A subscriber whose scope sees no change still gets a newer cursor this often. */
const CURSOR_REFRESH_MS = 60_000;

export function checkPageSize(size: number, argument: string, { maxPageSize }: Limits): void {
  if (size < 1) throw new TidemarkError("BAD_INPUT", `${argument} must be 1 or more; got ${size}.`);
  if (size > maxPageSize) throw limitExceeded("maxPageSize", `${argument} is ${size}; the limit is ${maxPageSize}.`);
}

/** Base sync, delta sync and their live form, which are one walk over a container's positions. */
export class Pages {
  readonly #bodiesOfAdvance = new WeakMap<Advance, Map<string, PageBody | undefined>>();
  readonly #pagesOfBody = new WeakMap<PageBody, Map<number | null, Page>>();
  /** Subscribers that wake together, with one view and position, share one read. */
  readonly #sharedReads = new DataLoader((followers: readonly Follower[]) => this.#readShared(followers), {
    cache: false,
  });

  constructor(
    private readonly parts: Parts,
    private readonly directory: Directory,
    private readonly feed: Feed,
    private readonly devices: Devices,
    private readonly waiters: Waiters,
  ) {}

  /** The page after the cursor; without one, the first of a base sync. */
  async read(caller: Caller, ref: string, request: PageRequest): Promise<Page> {
    const query = this.#queryOf(caller, request, request.limit ?? 1000);
    const deviceId = request.deviceId ?? null;
    const page = await this.parts.database.snapshot(async (sql) => {
      const opened = await this.directory.open(caller, ref, "VIEWER", sql);
      requireSync(opened, ref);
      const devices = await readDevices(sql, opened.container.id, deviceId === null ? [] : [deviceId]);
      const lastSequence = lastSequenceOf(caller, deviceId, devices);
      return this.#pageOf(await readPage(this.parts, sql, opened, query), lastSequence);
    });
    if (deviceId !== null) this.devices.noteReceipt(caller, deviceId, page);
    return page;
  }

  /** Pages up to the present, then one whenever something changes. The next is read only when it is asked for. */
  async *follow(caller: Caller, ref: string, request: PageRequest, signal: AbortSignal): AsyncGenerator<Page> {
    const query = this.#queryOf(caller, request, request.limit ?? this.parts.settings.maxPageSize);
    const { container, rights } = await this.directory.open(caller, ref, "VIEWER");
    const follower: Follower = { ...query, ref, containerId: container.id, rights, deviceId: request.deviceId ?? null };
    const waiter = this.waiters.open(caller, signal);
    // Only the latest advance is held. If one was skipped, this one does not fit the cursor, and the store is read.
    let advance: Advance | undefined;
    const stop = this.feed.watch(container.id, (latest) => {
      advance = latest;
      if (!latest) waiter.doubtful = true;
      waiter.wake();
    });
    try {
      let last: { hasMore: boolean; lastSequence: number | null; sentAt: number } | undefined;
      do {
        const known = last && !last.hasMore && !waiter.doubtful && advance;
        const page = (known && this.#pageAfter(known, follower, last?.lastSequence ?? null)) || undefined;
        advance = undefined;
        waiter.doubtful = false;
        const next = page ?? (await this.#sharedReads.load(follower));
        const moved = next.next.position !== follower.from?.position;
        const { hasMore, lastSequence } = next;
        follower.from = next.next;
        follower.rights = this.#rightsIn(next, follower);
        if (follower.deviceId !== null) this.devices.noteReceipt(caller, follower.deviceId, next);
        if (hasMore) setImmediate(waiter.wake);
        const now = Date.now();
        const stale = last !== undefined && moved && now - last.sentAt > CURSOR_REFRESH_MS;
        if (!last || !next.isEmpty || hasMore || last.hasMore || lastSequence !== last.lastSequence || stale) {
          last = { hasMore, lastSequence, sentAt: now };
          yield next;
        }
      } while (await waiter.wait());
    } finally {
      stop();
      waiter.close();
    }
  }

  #queryOf(caller: Caller, { scope, cursor, deviceId, shape }: PageRequest, limit: number): PageQuery {
    const { settings } = this.parts;
    checkPageSize(limit, "limit", settings);
    if (deviceId != null) checkName(deviceId, "A device id", settings);
    const from = cursor == null ? undefined : decodeCursor(cursor);
    return { caller, lens: new Lens(scope ?? null, settings), from, limit, shape };
  }

  #rightsIn({ container }: Pick<PageBody, "container">, { caller, ref }: Follower): Rights {
    const opened = authorize(caller, container, ref, "VIEWER");
    requireSync(opened, ref);
    return opened.rights;
  }

  #pageAfter(advance: Advance, follower: Follower, lastSequence: number | null): Page | undefined {
    const from = follower.from as Cursor;
    if (from.position !== advance.before.position || from.epoch !== advance.before.epoch) return undefined;
    const rights = this.#rightsIn({ container: advance.after }, follower);
    if (accessDigest(rights) !== from.access) return undefined;
    const bodies = this.#bodiesOfAdvance.get(advance) ?? new Map<string, PageBody | undefined>();
    const key = viewKey(follower, rights);
    if (!bodies.has(key)) {
      this.#bodiesOfAdvance.set(advance, bodies.set(key, pageOfAdvance(this.parts, advance, rights, follower)));
    }
    const body = bodies.get(key);
    const { deviceId } = follower;
    return body && this.#pageOf(body, deviceId === null ? null : (advance.sequences.get(deviceId) ?? lastSequence));
  }

  async #readShared(followers: readonly Follower[]): Promise<(Page | Error)[]> {
    const groups = new Map<string, Follower[]>();
    for (const follower of followers) {
      const key = `${follower.containerId} ${viewKey(follower, follower.rights)} ${JSON.stringify(follower.from)}`;
      const group = groups.get(key);
      if (group) group.push(follower);
      else groups.set(key, [follower]);
    }
    const answers = new Map<Follower, Page | Error>();
    const reads = [...groups.values()].map((group) =>
      this.#readGroup(group, answers).catch((error: Error) => {
        for (const follower of group) answers.set(follower, error);
      }),
    );
    await Promise.all(reads);
    return followers.map((follower) => answers.get(follower) as Page | Error);
  }

  #readGroup(group: readonly Follower[], answers: Map<Follower, Page | Error>): Promise<void> {
    const { containerId } = group[0] as Follower;
    return this.parts.database.snapshot(async (sql) => {
      const container = await this.parts.containerStore.byId(sql, containerId);
      const deviceIds = group.flatMap(({ deviceId }) => deviceId ?? []);
      const devices = await readDevices(sql, containerId, deviceIds);
      // Rights that were equal may have parted since.
      const bodies = new Map<string, Promise<PageBody>>();
      for (const follower of group) {
        try {
          const opened = authorize(follower.caller, container, follower.ref, "VIEWER");
          requireSync(opened, follower.ref);
          const lastSequence = lastSequenceOf(follower.caller, follower.deviceId, devices);
          const body = bodies.get(opened.rights.digest) ?? readPage(this.parts, sql, opened, follower);
          bodies.set(opened.rights.digest, body);
          answers.set(follower, this.#pageOf(await body, lastSequence));
        } catch (error) {
          answers.set(follower, error as Error);
        }
      }
    });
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

function viewKey({ lens, shape, limit }: PageQuery, rights: Rights): string {
  return `${accessDigest(rights)} ${lens.digest} ${limit} ${shape}`;
}

function lastSequenceOf(caller: Caller, deviceId: string | null, devices: ReadonlyMap<string, Device>): number | null {
  if (deviceId === null) return null;
  const device = devices.get(deviceId);
  requireOwnDevice(caller, device);
  return device?.lastSequence ?? 0;
}

import { hasCode } from "./failures.ts";
import type { Input } from "./operation.ts";
import {
  type PageFieldsFragment,
  PullDeltaDocument,
  PullDocument,
  type PullQueryVariables,
} from "./operations.generated.ts";
import type { Server } from "./server.ts";
import { ignore } from "./timing.ts";

export type SyncPage = PageFieldsFragment;

export interface Paged {
  cursor: string | null;
  hasMore: boolean;
}

/** How many records to ask for. A walk halves it if the server finds that too many, so keep it for the next walk. */
export interface PageSize {
  limit: number;
}

export interface Walk<Page extends Paged> {
  /** The cursor to start at. Default: none. */
  from?: string | null;
  /** Without it, `read` is given no limit. */
  size?: PageSize;
  read(cursor: string | null, limit: number | undefined): Promise<Page>;
  /** Is given each page in turn, and returns false to stop. */
  take(page: Page): unknown;
  /** Asks for the next page while this one is being taken. */
  readAhead?: boolean;
}

/**
 * The one page walker. A page may be short or empty: only `hasMore` says whether it is the last. Resolves to the last
 * page, or to undefined if `take` stopped the walk.
 */
export async function walkPages<Page extends Paged>(walk: Walk<Page>): Promise<Page | undefined> {
  const { size } = walk;

  async function read(cursor: string | null): Promise<Page> {
    try {
      return await walk.read(cursor, size?.limit);
    } catch (error) {
      const asksTooMuch = hasCode(error, "LIMIT_EXCEEDED") && /page|cost/i.test(String(error.details.limit));
      if (!asksTooMuch || !size || size.limit <= 1) throw error;
      size.limit = Math.floor(size.limit / 2);
      return read(cursor);
    }
  }

  let page = await read(walk.from ?? null);
  for (;;) {
    const ahead = walk.readAhead && page.hasMore ? read(page.cursor) : undefined;
    if (ahead) {
      // Nobody waits for it if the walk stops here.
      ahead.catch(ignore);
      // Lets the request leave before `take` keeps the thread busy.
      await new Promise<void>(globalThis.setImmediate ?? queueMicrotask);
    }
    if ((await walk.take(page)) === false) return undefined;
    if (!page.hasMore) return page;
    page = await (ahead ?? read(page.cursor));
  }
}

/** One page of `baseSync` or of `deltaSync`, which needs a cursor. */
export async function readSyncPage(
  server: Pick<Server, "request">,
  kind: "base" | "delta",
  variables: Input<PullQueryVariables>,
  signal?: AbortSignal,
): Promise<SyncPage> {
  const operation = (kind === "base" ? PullDocument : PullDeltaDocument) as typeof PullDocument;
  return (await server.request(operation, variables, { signal })).page;
}

import { FollowDocument } from "../../protocol/operations.generated.ts";
import { sleep } from "../../protocol/timing.ts";
import type { SyncContext } from "./context.ts";
import { type Bookmark, bookmarkOf, isSameBookmark, type Puller } from "./puller.ts";

/** A container's pages as they are committed, while the connection is a socket. */
export interface PageStream {
  readonly isOpen: boolean;
  /** Makes sure that it runs from where the replica is, if it can run at all. */
  align(): void;
  close(): void;
}

/** `onLost` is called when the stream has ended by itself, and a pull should take over. */
export function createPageStream(
  { session, replica }: Pick<SyncContext, "session" | "replica">,
  receive: Puller["receive"],
  onLost: () => void,
  signal: AbortSignal,
): PageStream {
  const { connection, backoff } = session;
  let current: { stop(): void; next: Bookmark } | undefined;
  let failures = 0;

  function close(): void {
    current?.stop();
    current = undefined;
  }

  function open(): void {
    const { meta } = replica;
    if (!connection.subscribe || !meta.description || meta.phase !== "delta" || signal.aborted) return;

    function abandon(waitMs: number): void {
      if (current !== stream) return;
      close();
      void sleep(waitMs, signal).then(onLost);
    }

    function fail(): void {
      failures++;
      // One failure is usually an expired cursor, which a pull mends at once.
      abandon(failures === 1 ? 0 : backoff(failures));
    }

    const stop = connection.subscribe(
      FollowDocument,
      { container: meta.description.id, ...bookmarkOf(meta) },
      {
        error: fail,
        next({ page }) {
          receive(stream.next, page).then((fits) => {
            failures = 0;
            if (!fits) abandon(0);
          }, fail);
          stream.next = { ...stream.next, cursor: page.cursor };
        },
      },
    );
    const stream = { stop, next: bookmarkOf(meta) };
    current = stream;
  }

  return {
    get isOpen() {
      return current !== undefined;
    },
    align() {
      if (current && isSameBookmark(current.next, replica.meta)) return;
      close();
      open();
    },
    close,
  };
}

import { quote, TidemarkError } from "../../core/errors.ts";
import { hasCode } from "../../protocol/failures.ts";
import { DescribeDocument, OpenDocument } from "../../protocol/operations.generated.ts";
import { createQueue } from "../../protocol/timing.ts";
import type { OpenOptions } from "../api/container.ts";
import { type Description, type Entry, resetEntry } from "../replica/entries.ts";
import type { SyncContext } from "./context.ts";
import { rejectionOf, setAside } from "./set-aside.ts";

/** Not every transport tells of changed settings, so a description is asked for again after this long. */
const FRESH_MS = 60_000;

/** Finds or creates the container on the server, and keeps its settings in the replica. */
export interface ContainerLookup {
  containerId(signal: AbortSignal): Promise<string>;
  /** Has the next `containerId` ask the server. */
  markStale(): void;
}

export function createContainerLookup(
  { session, replica, journal }: Pick<SyncContext, "session" | "replica" | "journal">,
  ref: string,
  options: OpenOptions,
): ContainerLookup {
  const { request } = session.server;
  const inTurn = createQueue();
  let freshUntil = 0;
  /** Counted, since a description that was on its way when it was marked stale is not fresh. */
  let staleMarks = 0;
  /** A container that disappears while it is open is not created again. */
  let wasSeen = false;

  const describe = async (container: string, signal: AbortSignal): Promise<Description | null> =>
    (await request(DescribeDocument, { container }, { signal })).container;

  /** For a container that was never seen, or that is no longer there for this user. */
  async function findAnew(lostId: string | undefined, signal: AbortSignal): Promise<Description> {
    let failure = new TidemarkError("NOT_FOUND", `Container ${quote(ref)} does not exist, or is not shared with you.`);
    let found = await describe(ref, signal);
    if (!found && !wasSeen && options.create !== false) {
      try {
        const { kind, title, template, location, locationPoint, syncSettings } = options;
        const input = { alias: ref, kind, title, template, location, locationPoint, syncSettings };
        found = (await request(OpenDocument, { input }, { signal })).openContainer;
      } catch (error) {
        if (!hasCode(error, "NOT_FOUND", "FORBIDDEN", "BAD_INPUT")) throw error;
        failure = error;
      }
    }
    await journal.append(() => {
      const holdsLostContainer = lostId !== undefined && lostId === replica.meta.description?.id;
      return holdsLostContainer && lostId !== found?.id ? dropEntries(failure, found !== null) : [];
    });
    if (!found) throw failure;
    return found;
  }

  /** If the alias now names another container, the server may have lost this one, so its records are set aside. */
  function dropEntries(failure: TidemarkError, isReplaced: boolean): Entry[] {
    const { meta, outbox, rejections } = replica;
    const rows = isReplaced ? replica.confirmed() : [];
    const unsent = outbox.saved().filter((commit) => isReplaced || !commit.accepted);
    return [
      resetEntry({ scope: meta.scope, app: meta.app }),
      { t: "answer", old: true, rejections: [...rejections.values()].map((each) => ({ ...each, record: null })) },
      {
        t: "answer",
        rejections: [...rows.map((row) => setAside(row)), ...unsent.map((each) => rejectionOf(each, failure))],
      },
    ];
  }

  return {
    markStale() {
      freshUntil = 0;
      staleMarks++;
    },
    containerId: (signal) =>
      inTurn(async () => {
        const id = replica.meta.description?.id;
        if (id && performance.now() < freshUntil) return id;
        const marksBefore = staleMarks;
        const known = id ? await describe(id, signal) : null;
        const description = known ?? (await findAnew(id, signal));
        await journal.append(() =>
          JSON.stringify(description) === JSON.stringify(replica.meta.description)
            ? []
            : [{ t: "meta", meta: { description } }],
        );
        wasSeen = true;
        await replica.app?.described(signal);
        if (staleMarks === marksBefore) freshUntil = performance.now() + FRESH_MS;
        return description.id;
      }),
  };
}

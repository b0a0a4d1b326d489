import { quote, TidemarkError } from "../../core/errors.ts";
import { hasCode } from "../../protocol/failures.ts";
import { CreateDocument, DescribeDocument, OpenDocument } from "../../protocol/operations.generated.ts";
import { createQueue } from "../../protocol/timing.ts";
import type { OpenOptions } from "../api/container.ts";
import { type Description, type Entry, resetEntry } from "../replica/entries.ts";
import type { Creation } from "../sharing/stored-list.ts";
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
  const { storedList } = session;
  const inTurn = createQueue();
  let freshUntil = 0;
  /** Counted, since a description that was on its way when it was marked stale is not fresh. */
  let staleMarks = 0;
  /** A container that disappears while it is open is not created again. */
  let wasSeen = false;

  const describe = async (container: string, signal: AbortSignal): Promise<Description | null> =>
    (await request(DescribeDocument, { container }, { signal })).container;

  async function make(creation: Creation | undefined, signal: AbortSignal): Promise<Description> {
    const { kind, title, template, location, locationPoint, syncSettings } = creation?.options ?? options;
    const input = { kind, title, template, location, locationPoint, syncSettings };
    return creation
      ? (await request(CreateDocument, { input: { ...input, key: creation.key } }, { signal })).createContainer
      : (await request(OpenDocument, { input: { ...input, alias: ref } }, { signal })).openContainer;
  }

  /** For a container that was never seen, or that is no longer there for this user. */
  async function findAnew(lostId: string | undefined, signal: AbortSignal): Promise<Description> {
    let failure = new TidemarkError("NOT_FOUND", `Container ${quote(ref)} does not exist, or is not shared with you.`);
    /** Whether only someone else can mend it. A personal alias that is missing is made by the next `open`. */
    let isRefused = ref.startsWith("c_") || (lostId !== undefined && !ref.startsWith("~"));
    const creation = await storedList.creationOf(ref);
    let found = await describe(ref, signal);
    if (!found && !wasSeen && (creation || options.create !== false)) {
      try {
        found = await make(creation, signal);
      } catch (error) {
        if (!hasCode(error, "NOT_FOUND", "FORBIDDEN", "BAD_INPUT")) throw error;
        isRefused = error.code !== "BAD_INPUT";
        failure = error.code === "FORBIDDEN" ? cannotSync(error) : error;
      }
    }
    if (found && creation) await storedList.confirm(ref);
    let wasDropped = false;
    await journal.append(() => {
      const { description, refused: known } = replica.meta;
      wasDropped = lostId !== undefined && lostId === description?.id && lostId !== found?.id;
      const entries = wasDropped ? dropEntries(failure, found !== null) : [];
      const refused = { code: failure.code, message: failure.message };
      const isNews = wasDropped || (!description && known?.message !== refused.message);
      return !found && isRefused && isNews ? [...entries, { t: "meta", meta: { refused } }] : entries;
    });
    if (found) return found;
    if (wasDropped || (creation && failure.code === "NOT_FOUND")) await forget(lostId ?? ref);
    throw failure;
  }

  function cannotSync({ code, message, details }: TidemarkError): TidemarkError {
    const advice = `Nothing written to ${quote(ref)} will sync until it exists and is shared with this user.`;
    return new TidemarkError(code, `${message} ${advice}`, details);
  }

  /** The copy's files go too, unless a rejected edit may need them. */
  async function forget(id: string): Promise<void> {
    await storedList.forget(id);
    const blobs = session.partition.blobs(ref);
    if (replica.rejections.size > 0 || replica.outbox.pending > 0) return;
    for (const key of await blobs.keys()) await blobs.delete(key);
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

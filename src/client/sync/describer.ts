import { quote, TidemarkError } from "../../core/errors.ts";
import { DescribeDocument, OpenDocument } from "../../protocol/operations.generated.ts";
import { createQueue } from "../../protocol/timing.ts";
import type { OpenOptions } from "../api/container.ts";
import { hasCode } from "../errors.ts";
import { type Description, type Entry, resetEntry } from "../replica/entries.ts";
import type { SyncContext } from "./context.ts";
import { rejectionOf, setAside } from "./set-aside.ts";

/** Not every transport tells of changed settings, so a description is asked for again after this long. */
const FRESH_MS = 60_000;

/** Finds or creates the container on the server, and keeps its settings in the replica. */
export interface Describer {
  containerId(signal: AbortSignal): Promise<string>;
  /** Has the next `containerId` ask the server. */
  doubt(): void;
}

export function createDescriber(
  { session, replica, journal }: SyncContext,
  ref: string,
  options: OpenOptions,
): Describer {
  const { request } = session.http;
  const queue = createQueue();
  let freshUntil = 0;
  let doubts = 0;
  /** A container that disappears while it is open is not created again. */
  let seen = false;

  const describe = async (container: string, signal: AbortSignal): Promise<Description | null> =>
    (await request(DescribeDocument, { container }, signal)).container;

  /** For a container that was never seen, or that is no longer there for this user. */
  async function findAnew(lostId: string | undefined, signal: AbortSignal): Promise<Description> {
    let failure = new TidemarkError("NOT_FOUND", `Container ${quote(ref)} does not exist, or is not shared with you.`);
    let found = await describe(ref, signal);
    if (!found && !seen && options.create !== false) {
      try {
        await request(OpenDocument, { input: { alias: ref, kind: options.kind, title: options.title } }, signal);
        found = await describe(ref, signal);
      } catch (error) {
        if (!hasCode(error, "NOT_FOUND", "FORBIDDEN", "BAD_INPUT")) throw error;
        failure = error;
      }
    }
    await journal.append(() =>
      lostId && lostId === replica.meta.description?.id && lostId !== found?.id ? dropEntries(failure, !!found) : [],
    );
    if (!found) throw failure;
    return found;
  }

  /** If the alias now names another container, the server may have lost this one, so its records are set aside. */
  function dropEntries(failure: TidemarkError, isReplaced: boolean): Entry[] {
    const { meta, outbox, rejections } = replica;
    const rows = isReplaced ? replica.confirmed() : [];
    const unsent = outbox.saved().filter((commit) => isReplaced || !commit.accepted);
    return [
      resetEntry({ scope: meta.scope }),
      { t: "answer", old: true, rejections: [...rejections.values()].map((each) => ({ ...each, record: null })) },
      {
        t: "answer",
        rejections: [...rows.map((row) => setAside(row)), ...unsent.map((each) => rejectionOf(each, failure))],
      },
    ];
  }

  return {
    doubt() {
      freshUntil = 0;
      doubts++;
    },
    containerId: (signal) =>
      queue(async () => {
        const id = replica.meta.description?.id;
        if (id && performance.now() < freshUntil) return id;
        const doubtsBefore = doubts;
        const description = (id && (await describe(id, signal))) || (await findAnew(id, signal));
        await journal.append(() =>
          JSON.stringify(description) === JSON.stringify(replica.meta.description)
            ? []
            : [{ t: "meta", meta: { description } }],
        );
        seen = true;
        if (doubts === doubtsBefore) freshUntil = performance.now() + FRESH_MS;
        return description.id;
      }),
  };
}

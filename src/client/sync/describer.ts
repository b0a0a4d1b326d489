import { quote, TidemarkError } from "../../core/errors.ts";
import type { OpenOptions } from "../api/container.ts";
import { hasCode } from "../errors.ts";
import { type Description, type Entry, resetEntry } from "../replica/entries.ts";
import { Queue } from "../timing.ts";
import { DescribeDocument, OpenDocument } from "../transport/operations.generated.ts";
import type { SyncContext } from "./context.ts";
import { rejectionOf, setAside } from "./set-aside.ts";

/** Not every transport tells of changed settings, so a description is asked for again after this long. */
const FRESH_MS = 60_000;

/** Finds or creates the container on the server, and keeps its settings in the replica. */
export class Describer {
  readonly #queue = new Queue();
  #freshUntil = 0;
  #doubts = 0;
  /** A container that disappears while it is open is not created again. */
  #seen = false;

  constructor(
    private readonly context: SyncContext,
    private readonly ref: string,
    private readonly options: OpenOptions,
  ) {}

  /** Has the next `containerId` ask the server. */
  doubt(): void {
    this.#freshUntil = 0;
    this.#doubts++;
  }

  renew(signal: AbortSignal): Promise<string> {
    this.doubt();
    return this.containerId(signal);
  }

  containerId(signal: AbortSignal): Promise<string> {
    return this.#queue.run(async () => {
      const { replica, journal } = this.context;
      const known = replica.meta.description;
      if (known && performance.now() < this.#freshUntil) return known.id;
      const doubts = this.#doubts;
      const description = (known && (await this.#describe(known.id, signal))) ?? (await this.#findAnew(signal));
      await journal.append(() => {
        const same = JSON.stringify(description) === JSON.stringify(replica.meta.description);
        return same ? [] : [{ t: "meta", meta: { description } }];
      });
      this.#seen = true;
      if (doubts === this.#doubts) this.#freshUntil = performance.now() + FRESH_MS;
      return description.id;
    });
  }

  async #describe(container: string, signal: AbortSignal): Promise<Description | null> {
    try {
      return (await this.context.session.http.request(DescribeDocument, { container }, signal)).container;
    } catch (error) {
      if (hasCode(error, "NOT_FOUND", "FORBIDDEN")) return null;
      throw error;
    }
  }

  /** For a container that was never seen, or that is no longer there for this user. */
  async #findAnew(signal: AbortSignal): Promise<Description> {
    const { ref, options, context } = this;
    const lostId = context.replica.meta.description?.id;
    let failure = new TidemarkError("NOT_FOUND", `Container ${quote(ref)} does not exist, or is not shared with you.`);
    let found = await this.#describe(ref, signal);
    if (!found && !this.#seen && options.create !== false && ref !== lostId) {
      try {
        const input = { alias: ref, kind: options.kind, title: options.title };
        const { openContainer } = await context.session.http.request(OpenDocument, { input }, signal);
        found = await this.#describe(openContainer.id, signal);
      } catch (error) {
        if (!hasCode(error, "NOT_FOUND", "FORBIDDEN", "ALREADY_EXISTS", "BAD_INPUT")) throw error;
        failure = new TidemarkError("NOT_FOUND", `${failure.message} It could not be created: ${error.message}`);
      }
    }
    if (lostId && found?.id !== lostId) await this.#dropCopy(lostId, failure, !!found);
    if (!found) throw failure;
    return found;
  }

  /** If the alias now names another container, the server may have lost this one, so its records are set aside. */
  #dropCopy(lostId: string, failure: TidemarkError, isReplaced: boolean): Promise<void> {
    const { replica, journal } = this.context;
    return journal.append((): Entry[] => {
      const { meta, outbox, tables } = replica;
      if (meta.description?.id !== lostId) return [];
      const rows = isReplaced ? [...tables.values()].flatMap((table) => [...table.confirmed.values()]) : [];
      const unsent = [...outbox.commits.values()].filter(
        (commit) => !outbox.unsaved.has(commit) && (isReplaced || !commit.accepted),
      );
      const rejections = [...rows.map((row) => setAside(row)), ...unsent.map((commit) => rejectionOf(commit, failure))];
      const earlier = [...replica.rejections.values()].map((rejection) => ({ ...rejection, record: undefined }));
      return [
        resetEntry({ scope: meta.scope }),
        { t: "answer", old: true, rejections: earlier },
        { t: "answer", rejections },
      ];
    });
  }
}

import { TidemarkError } from "../../../core/errors.ts";
import type { Limits } from "../../../core/limits.ts";
import type { RecordKey } from "../../../core/model.ts";
import { checkName } from "../../../core/values.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import { type Authorship, changesBefore, type Version } from "../../store/history/versions.ts";
import { readRecords } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import { keptIn } from "./expiry.ts";
import { bookmarkOf, type Page, type PageArguments, takePage } from "./paging.ts";
import { Timeline } from "./timeline.ts";

export interface HistoryEntry extends Version {
  authorship: Authorship;
}

export interface AuditArguments extends PageArguments {
  collection?: string | null | undefined;
  id?: string | null | undefined;
}

export class HistoryReader {
  constructor(private readonly deps: { store: Store; settings: Limits }) {}

  /** One record's versions, newest first. */
  async versions(
    opened: Opened,
    given: RecordKey & PageArguments,
  ): Promise<Page<StoredRecord> & { count(): Promise<number> }> {
    const timeline = await this.#timeline(opened, given);
    const page = await takePage(timeline.versions(bookmarkOf(given.after).mark), given, this.deps.settings);
    return { ...page, items: page.items.map(({ record }) => record), count: () => timeline.count() };
  }

  /** Who changed what, newest first: in one record, one collection or the whole container. */
  async auditLog(opened: Opened, given: AuditArguments): Promise<Page<HistoryEntry>> {
    const { store, settings } = this.deps;
    const { collection, id } = given;
    const { mark, position } = bookmarkOf(given.after);
    const kept = keptIn(store, opened.container);
    if (collection != null) checkName(collection, "A collection name", settings);

    let versions: AsyncIterable<Version>;
    if (id != null) {
      if (collection == null) throw new TidemarkError("BAD_INPUT", '"id" needs "collection".');
      versions = (await this.#timeline(opened, { collection, id })).changes(mark);
    } else if (opened.rights.role === "OWNER") {
      versions = changesBefore(kept, position);
    } else {
      throw new TidemarkError("FORBIDDEN", "The log of more than one record needs the role OWNER.");
    }

    async function* entries(): AsyncGenerator<HistoryEntry> {
      for await (const { record, authorship } of versions) {
        const isWanted =
          record._lastChangedAt > kept.horizon && record.collection === (collection ?? record.collection);
        if (authorship && isWanted) yield { record, authorship };
      }
    }
    return takePage(entries(), given, settings);
  }

  async #timeline({ container, rights }: Opened, key: RecordKey): Promise<Timeline> {
    const { store, settings } = this.deps;
    checkName(key.collection, "A collection name", settings);
    checkName(key.id, "A record id", settings);
    const [current] = await readRecords(store, container, [key]);
    return Timeline.open(keptIn(store, container), { container, rights }, key, current);
  }
}

import type { Catalog } from "../../query/catalog.ts";
import type { Ground } from "../../records/draft.ts";
import type { Commit } from "../../replica/entries.ts";
import { shownChanges } from "../../replica/outbox.ts";
import type { Row } from "../../replica/row.ts";
import { overlaid } from "../../replica/table.ts";

/** The records as the app sees them, for a call's first run. */
export function shownGround(catalog: Catalog): Ground {
  return { catalog, get: (collection, id) => catalog.replica.table(collection).get(id) };
}

/** The server's copy, onto which the outbox is put one commit at a time. */
export class ReplayGround implements Ground {
  readonly catalog: Catalog;
  private readonly written = new Map<string, Map<string, Row | undefined>>();

  constructor(private readonly shown: Catalog) {
    this.catalog = {
      ...shown,
      // The indexes hold the shown rows, so they are right for all but those that the outbox or a new guess touches.
      candidates: (collection, filter) => {
        const { queued, confirmed } = shown.replica.table(collection);
        const differing = new Map(this.written.get(collection));
        for (const id of queued.keys()) if (!differing.has(id)) differing.set(id, confirmed.get(id));
        return overlaid(shown.candidates(collection, filter), differing);
      },
    };
  }

  get(collection: string, id: string): Row | undefined {
    const rows = this.written.get(collection);
    return rows?.has(id) ? rows.get(id) : this.shown.replica.table(collection).confirmed.get(id);
  }

  add(commit: Commit): void {
    for (const change of shownChanges(commit)) {
      const { collection, id } = change;
      const row = this.shown.replica.table(collection).replay(this.get(collection, id), change, commit.at);
      this.written.set(collection, (this.written.get(collection) ?? new Map()).set(id, row));
    }
  }
}

/** The same ground, which notes the collections that are read from it. */
export function watched(ground: Ground, reads: Set<string>): Ground {
  return {
    catalog: {
      ...ground.catalog,
      candidates(collection, filter) {
        reads.add(collection);
        return ground.catalog.candidates(collection, filter);
      },
    },
    get(collection, id) {
      reads.add(collection);
      return ground.get(collection, id);
    },
  };
}

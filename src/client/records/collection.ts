import { TidemarkError } from "../../core/errors.ts";
import type { Badge } from "../../core/model.ts";
import { filterOf } from "../../core/where.ts";
import { ConfigureDocument } from "../../protocol/operations.generated.ts";
import type { Collection, CollectionOptions, CollectionSettings, RecordChange } from "../api/collection.ts";
import type { Item, LiveResult, Query, Selection, Unsubscribe } from "../api/query.ts";
import { opaque } from "../opaque.ts";
import { observeLocal } from "../query/live-query.ts";
import { observeNetwork } from "../query/network-query.ts";
import { type Row, sameRow, sharedItem } from "../replica/row.ts";
import { badgeOf } from "./badges.ts";
import { onChange } from "./change-events.ts";
import type { Host } from "./host.ts";
import { Writer } from "./writer.ts";

export class LiveCollection extends Writer implements Collection {
  constructor(host: Host, name: string, options: CollectionOptions) {
    super(host, name, options);
    opaque(this, "Collection");
  }

  observe(query: Query, listener: (result: LiveResult) => void): Unsubscribe {
    if (typeof listener !== "function") {
      throw new TidemarkError("BAD_INPUT", "Call observe(query, listener); {} matches all.");
    }
    const mode = this.modeOf(query);
    if (mode === "local-first") return observeLocal(this.host.catalog, this.name, query, listener);
    return observeNetwork(this.host, this.name, query, mode, listener);
  }

  observeRecord(id: string, listener: (item: Item | undefined) => void): Unsubscribe {
    const { replica } = this.host;
    const table = replica.table(this.name);
    let shown: Row | undefined;
    return replica.changed.follow(() => {
      if (!sameRow(shown, table.get(id))) shown = table.get(id);
      return shown && sharedItem(shown);
    }, listener);
  }

  onChange(listener: (change: RecordChange) => void): Unsubscribe {
    return onChange(this.host.replica, this.name, listener);
  }

  isComplete(query: Selection = {}): boolean {
    return this.host.catalog.isComplete(this.name, filterOf(query));
  }

  badge(id?: string): Badge | undefined {
    return badgeOf(this.host.replica, { collection: this.name, id });
  }

  configure(input: CollectionSettings): Promise<void> {
    return this.host.syncer.configure(ConfigureDocument, { collection: this.name, input });
  }
}

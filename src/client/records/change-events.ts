import { valuesEqual } from "../../core/values.ts";
import type { RecordChange } from "../api/collection.ts";
import type { Unsubscribe } from "../api/query.ts";
import { tell } from "../listeners.ts";
import type { Replica } from "../replica/replica.ts";
import { type Row, sharedItem } from "../replica/row.ts";
import type { RowChange, Table } from "../replica/table.ts";

/** Tells of each change to the data of one collection, or of all. The echo of this device's own edit is not one. */
export function onChange(
  replica: Replica,
  only: string | undefined,
  listener: (change: RecordChange) => void,
): Unsubscribe {
  let batches: RowChange[][] = [];
  let listening = true;
  const watcher = (changes: RowChange[]) => void batches.push(changes);
  const watch = (table: Table) => {
    if (only === undefined || only === table.name) table.watchers.add(watcher);
  };
  replica.tables.forEach(watch);
  const stopAdding = replica.tableAdded.add(watch);
  const stop = replica.changed.add(() => {
    const changes = batches.flat();
    batches = [];
    for (const { before, after, origin } of changes) {
      if (!listening || valuesEqual(before?.data, after?.data)) continue;
      const { collection, id } = (after ?? before) as Row;
      const type = !before ? "create" : after ? "update" : "delete";
      const previous = before && sharedItem(before);
      const item = after && sharedItem(after);
      tell<RecordChange>(listener, { collection, id, type, origin, item, previous }, replica.report);
    }
  });
  return () => {
    listening = false;
    stopAdding();
    stop();
    for (const table of replica.tables.values()) table.watchers.delete(watcher);
  };
}

// Each field of a model's object type that can be read from the record alone.
import type { SyncRecord } from "../../../core/model.ts";
import type { MisfitLog } from "../models/misfit-log.ts";
import type { Column } from "../models/selection.ts";
import type { ValueReaders } from "../models/values.ts";
import type { AppModel } from "./describe.ts";
import { fullId } from "./ids.ts";

const NO_DATA = {};

/** A tombstone shows none of the fields that it keeps. */
export function columnsOf(model: AppModel, readers: ValueReaders, log?: MisfitLog): Map<string, Column<SyncRecord>> {
  const fields = [...model.fields.values()].map((field) => ({ ...field, read: readers.fieldReader(field) }));
  let hasMisfit = false;
  const onMisfit = (): void => {
    hasMisfit = true;
  };

  function columnOf({ name, type, read }: (typeof fields)[number]): Column<SyncRecord> {
    return (record, containerId) => {
      if (record._deleted) return read(NO_DATA);
      hasMisfit = false;
      const value = read(record.data, onMisfit);
      if (hasMisfit) log?.note(containerId, record, name);
      return type === "ID" && value ? fullId(containerId, value as string) : value;
    };
  }

  // Finding them reads every field, which is not to be done again for each alias.
  const knownMisfits = new WeakMap<SyncRecord, string[]>();
  function misfitsOf(record: SyncRecord): string[] {
    const misfits = knownMisfits.get(record) ?? findMisfits(record);
    knownMisfits.set(record, misfits);
    return misfits;
  }

  function findMisfits({ data, _deleted }: SyncRecord): string[] {
    return fields.flatMap(({ name, read }) => {
      hasMisfit = false;
      if (!_deleted) read(data, onMisfit);
      return hasMisfit ? [name] : [];
    });
  }

  return new Map<string, Column<SyncRecord>>([
    ["id", ({ id }, containerId) => fullId(containerId, id)],
    ...fields.map((field) => [field.name, columnOf(field)] as const),
    ["_recordId", ({ id }) => id],
    ["_container", (_, containerId) => containerId],
    ["_version", ({ _version }) => _version],
    ["_deleted", ({ _deleted }) => _deleted],
    ["_createdAt", ({ _createdAt }) => _createdAt],
    ["_createdBy", ({ _createdBy = null }) => _createdBy],
    ["_lastChangedAt", ({ _lastChangedAt }) => _lastChangedAt],
    ["_data", (record) => (record._deleted ? NO_DATA : record.data)],
    ["_misfits", misfitsOf],
  ]);
}

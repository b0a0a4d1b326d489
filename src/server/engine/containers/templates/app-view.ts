// Records as an older version of the app reads them.
import type { Migrator, Versions } from "../../../../core/definition/migrations/migrator.ts";
import { TidemarkError } from "../../../../core/errors.ts";
import type { Conflict } from "../../../../core/model.ts";
import { StoredRecord } from "../../../store/stored-record.ts";
import type { AppView } from "../../../store/template.ts";

/** SYNC_DISABLED is the code on which every client stops, and keeps its queue. */
export function upgradeRequired(given: number, minVersion: number, version: number): TidemarkError {
  const message = `Version ${given} of this app is too old: upgrade to ${minVersion} or later. Queued edits are kept.`;
  return new TidemarkError("SYNC_DISABLED", message, { reason: "UPGRADE_REQUIRED", minVersion, version });
}

/** The same object if no step concerns it. Who changed each field moves with the field, so that merges stay right. */
export function carryRecord(migrator: Migrator, record: StoredRecord, versions: Versions): StoredRecord {
  const { collection, provenance } = record;
  if (!migrator.affects(collection, versions)) return record;
  const data = migrator.data(collection, record.data, versions);
  const stamps = provenance && JSON.stringify(migrator.provenance(collection, provenance, versions));
  return new StoredRecord(
    { ...record.row, data: JSON.stringify(data), provenance: stamps, appVersion: versions.to },
    data,
  );
}

export class VersionView implements AppView {
  readonly version: number;
  readonly refusal = undefined;
  readonly translates: boolean;

  /** `down` leads from the deployed version to this view's. */
  constructor(
    private readonly migrator: Migrator,
    private readonly down: Versions,
    readonly digest: string,
  ) {
    this.version = down.to;
    this.translates = migrator.collections.some((collection) => migrator.affects(collection, down));
  }

  show(record: StoredRecord): StoredRecord {
    const from = record.row.appVersion ?? this.down.from;
    if (from === this.version || record.migrationFailure) return record;
    try {
      return carryRecord(this.migrator, record, this.#from(from));
    } catch (error) {
      if (!(error instanceof TidemarkError)) throw error;
      // One record that the app's own step fails on must not stop the sync of all the others.
      return record;
    }
  }

  /** A field that this version lacks keeps its name, since a value that lost must still be reported. */
  conflicts(collection: string, conflicts: Conflict[], from: number): Conflict[] {
    if (from === this.version) return conflicts;
    return conflicts.map((conflict) => {
      return {
        ...conflict,
        field: this.migrator.field(collection, conflict.field, this.#from(from)) ?? conflict.field,
      };
    });
  }

  #from(version: number): Versions {
    return { from: Math.max(version, this.migrator.oldest), to: this.version };
  }
}

export function refusedView(version: number, refusal: TidemarkError): AppView {
  const refuse = (): never => {
    throw refusal;
  };
  return { version, refusal, digest: "", translates: true, show: refuse, conflicts: refuse };
}

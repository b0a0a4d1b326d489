import type { RxReplicationWriteToMasterRow } from "rxdb";
import type { ErrorCode } from "../../core/errors.ts";
import { usesBase } from "../../core/merge/rules.ts";
import type { Conflict, JsonObject } from "../../core/model.ts";
import { valuesEqual } from "../../core/values.ts";
import { changesFor } from "./changes.ts";
import type { Document, Documents, RemoteRecord } from "./documents.ts";
import type { Outbox, Parcel } from "./outbox.ts";
import type { Remote } from "./remote.ts";

/** An edit, or a part of one, that the server did not keep. */
export interface LostEdit<Doc> {
  /** The document as this device had it. */
  document: Doc;
  /** Why the whole edit was refused; null if it was merged. */
  error: { code: ErrorCode; message: string } | null;
  /** The fields in which a value lost the merge. */
  conflicts: Conflict[];
}

type Row = RxReplicationWriteToMasterRow<JsonObject>;

export class Pusher {
  /** Called with each record as a push left it. */
  onWritten: (record: RemoteRecord) => void = () => {};
  /** RxDB retries with the same rows, which must then mean the same commits. */
  readonly #parcels = new WeakMap<Row, Parcel>();
  /**
   * RxDB forgets a merged push if the document is edited again before the answer, and sends the next edit against the
   * old state. This keeps what was already sent out of the next difference.
   */
  readonly #merged = new Map<string, { assumed: Row["assumedMasterState"]; sent: Document }>();

  constructor(
    private readonly remote: Remote,
    private readonly outbox: Outbox,
    private readonly documents: Documents,
    private readonly report: (lost: LostEdit<Document>) => void,
  ) {}

  /** Resolves to the server's documents that differ from what was pushed, which RxDB takes for conflicts. */
  async push(rows: Row[]): Promise<Document[]> {
    const idOf = (row: Row) => this.documents.idOf(row.newDocumentState);
    const needsRead = (row: Row) =>
      row.assumedMasterState || row.newDocumentState._deleted || this.#merged.has(idOf(row));
    const before = await this.remote.read(rows.filter(needsRead).map(idOf));
    const parcels = rows.map((row) => this.#parcelFor(row, before.get(idOf(row))));
    await this.outbox.send(parcels);
    const after = await this.remote.read(rows.filter((_, at) => parcels[at]?.outcome?.error).map(idOf));
    return rows.flatMap((row, at) => {
      const outcome = parcels[at]?.outcome;
      const written = outcome?.results.at(-1)?.record;
      if (written) this.onWritten(written);
      const conflicts =
        outcome?.results.flatMap((result) => result.conflicts.filter(({ rule }) => !usesBase(rule))) ?? [];
      const error = outcome?.error ? { code: outcome.error.code, message: outcome.error.message } : null;
      if (error || conflicts.length > 0) this.report({ document: row.newDocumentState, error, conflicts });
      return this.#difference(row, written ?? (error ? after : before).get(idOf(row)), error === null) ?? [];
    });
  }

  #parcelFor(row: Row, record: RemoteRecord | undefined): Parcel {
    const known = this.#parcels.get(row);
    if (known) return known;
    const { documents } = this;
    const id = documents.idOf(row.newDocumentState);
    const dataOf = (document: Document | undefined) =>
      document?._deleted === false ? documents.dataOf(document) : undefined;
    const merged = this.#merged.get(id);
    const forgotten =
      merged &&
      merged.assumed?._deleted === row.assumedMasterState?._deleted &&
      valuesEqual(dataOf(merged.assumed), dataOf(row.assumedMasterState));
    const current = record && {
      data: documents.dataOf(documents.documentOf(id, record.data)),
      _version: record._version,
    };
    const edit = {
      base: dataOf(forgotten ? merged.sent : row.assumedMasterState),
      next: dataOf(row.newDocumentState),
      current,
    };
    const changes = changesFor({ collection: this.remote.collection, id }, edit);
    const parcel: Parcel = changes.length > 0 ? { changes } : { changes, outcome: { error: null, results: [] } };
    this.#parcels.set(row, parcel);
    return parcel;
  }

  #difference(row: Row, record: RemoteRecord | undefined, applied: boolean): Document | undefined {
    const { documents } = this;
    const sent = row.newDocumentState;
    const id = documents.idOf(sent);
    const real = record && !record._deleted ? documents.documentOf(id, record.data) : documents.deletionOf(sent);
    const same = real._deleted === sent._deleted && valuesEqual(documents.dataOf(real), documents.dataOf(sent));
    if (same) this.#merged.delete(id);
    else if (applied) {
      // If the server's state is still the assumed one, a later push cannot tell whether RxDB took it in.
      const unmoved =
        row.assumedMasterState && valuesEqual(documents.dataOf(real), documents.dataOf(row.assumedMasterState));
      if (unmoved) this.#merged.delete(id);
      else this.#merged.set(id, { assumed: row.assumedMasterState, sent });
    }
    return same ? undefined : real;
  }
}

import type { Limits } from "../../../core/limits.ts";
import { changedSince } from "../../../core/merge/provenance.ts";
import type { Json, Scope } from "../../../core/model.ts";
import { compileScope } from "../../../core/scope.ts";
import { canonicalJson } from "../../../core/values.ts";
import type { Rights } from "../../access/caller.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import { shortDigest } from "./cursor.ts";

export type Verdict = "send" | "evict" | "skip";

/** These have no provenance, and change with the record. */
const MOVING_META_FIELDS = ["_version", "_createdAt", "_createdBy", "_lastChangedAt", "_deleted"];

/** A caller's scope, which decides with its rights what each record means for its copy. */
export class SyncScope {
  /** The same for scopes that differ only in the order of their entries and keys. */
  readonly digest: string;
  readonly #compiled: ReturnType<typeof compileScope> | undefined;

  constructor(
    readonly entries: readonly Scope[] | null,
    limits: Limits,
  ) {
    this.#compiled = entries ? compileScope(entries, limits) : undefined;
    const texts = entries?.map(({ collection, filter }) => canonicalJson([collection, filter ?? null] as Json));
    this.digest = texts ? shortDigest(texts.sort().join()) : "";
  }

  /** `since` is the oldest position whose state the copy may hold. If `isComplete`, it holds all of that state. */
  judge(record: StoredRecord, rights: Rights, since: number, isComplete: boolean): Verdict {
    const scope = this.#compiled;
    const changed = record.position > since;
    if ((record._deleted && !changed) || (scope && !scope.covers(record.collection))) return "skip";
    const readable = rights.canRead(record);
    // A scope names fields as the caller's version of the app does.
    const seen = scope && rights.view?.translates ? rights.view.show(record) : record;
    const inScope = scope?.matches(seen) ?? true;
    if (readable && inScope) return isComplete && rights.hadAlready(record, since) ? "skip" : "send";
    if (!changed) return "skip";
    // While an override held it back, the copy missed its changes, however old.
    const from = record.row.resentAt > since ? 0 : since;
    if (!inScope && !this.#mayHaveLeft(seen, from)) return "skip";
    if (readable) return record._deleted ? "send" : "evict";
    return rights.couldRead(record, from) ? "evict" : "skip";
  }

  #mayHaveLeft(record: StoredRecord, since: number): boolean {
    if (record._version === 1) return false;
    const fields = this.#compiled?.fields(record.collection) ?? new Set<string>();
    return MOVING_META_FIELDS.some((field) => fields.has(field)) || changedSince(record.provenance, fields, since);
  }
}

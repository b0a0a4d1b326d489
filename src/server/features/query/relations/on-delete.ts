import { recordName } from "../../../../core/change.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { fieldReader } from "../../../../core/field.ts";
import { limitExceeded } from "../../../../core/limits.ts";
import type { Change, RecordKey } from "../../../../core/model.ts";
import { type Reference, referencesTo } from "../../../../core/relations.ts";
import type { Draft } from "../../../engine/model.ts";
import { keyOf } from "../../../store/records.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { type Reader, readerOn } from "../reading/reader.ts";
import { scanCandidates } from "../reading/scan.ts";
import { append } from "./multimap.ts";

/** A live record that holds the id of one that the commit deletes. */
interface Holder extends RecordKey {
  target: RecordKey;
  reference: Reference;
}

interface CascadeLimits {
  maxCascadeChanges: number;
  maxCommitChanges: number;
}

/**
 * Adds to a commit what its deletions entail, or refuses it. Each change needs the caller's right to make it, unless
 * its relation is `allowedByParent`.
 */
export async function enforceOnDelete(draft: Draft, limits: CascadeLimits): Promise<void> {
  const { collections } = draft.container.config;
  const references = new Map<string, Reference[]>();
  const referencesOf = (collection: string) => {
    if (!references.has(collection)) {
      // Of two relations that reach one record, the first decides.
      const allowedFirst = (a: Reference, b: Reference) => Number(b.allowedByParent) - Number(a.allowedByParent);
      references.set(collection, referencesTo(collection, collections).sort(allowedFirst));
    }
    return references.get(collection) as Reference[];
  };
  let wave: RecordKey[] = [];
  for (const { before, after } of draft.writes.values()) {
    if (after._deleted && after._version !== before?._version && referencesOf(after.collection).length > 0)
      wave.push(after);
  }
  if (wave.length === 0) return;

  const finder = new HolderFinder(draft, readerOn(await draft.tx(), draft.container), limits.maxCascadeChanges);
  const doomed = new Map<string, Holder>();
  const others: Holder[] = [];
  while (wave.length > 0) {
    const targets = new Map<string, string[]>();
    for (const { collection, id } of wave) append(targets, collection, id);
    wave = [];
    for (const [collection, ids] of targets) {
      for (const reference of referencesOf(collection)) {
        for (const holder of await finder.find(reference, collection, ids)) {
          if (reference.onDelete !== "CASCADE") others.push(holder);
          else if (!doomed.has(keyOf(holder))) {
            doomed.set(keyOf(holder), holder);
            wave.push(holder);
          }
        }
      }
    }
  }

  // What goes with the cascade neither restricts it nor needs its field unset.
  const survivors = withoutRepeats(others.filter((holder) => !doomed.has(keyOf(holder))));
  const restricting = survivors.find(({ reference }) => reference.onDelete === "RESTRICT");
  if (restricting) throw refusal("CONFLICT", restricting, "still refer to it");
  await settle(draft, [...doomed.values(), ...survivors], limits.maxCommitChanges);
}

/** Both sides of a relation may declare it. */
function withoutRepeats(holders: readonly Holder[]): Holder[] {
  const firsts = new Map<string, Holder>();
  for (const holder of holders) {
    const key = `${keyOf(holder)}\0${holder.reference.field}\0${holder.reference.onDelete}`;
    if (!firsts.has(key)) firsts.set(key, holder);
  }
  return [...firsts.values()];
}

async function settle(draft: Draft, holders: readonly Holder[], batchSize: number): Promise<void> {
  const byReference = new Map<Reference, Holder[]>();
  for (const holder of holders) append(byReference, holder.reference, holder);
  for (const [{ collection, field, onDelete, allowedByParent }, group] of byReference) {
    for (let at = 0; at < group.length; at += batchSize) {
      const batch = group.slice(at, at + batchSize);
      const changes = batch.map(
        ({ id }): Change =>
          onDelete === "CASCADE" ? { op: "DELETE", collection, id } : { op: "UPDATE", collection, id, unset: [field] },
      );
      try {
        await draft.apply(changes, { trusted: allowedByParent });
      } catch (error) {
        if (!(error instanceof TidemarkError)) throw error;
        // The index is into changes that the caller never sent.
        const { changeIndex = 0, ...details } = error.details;
        if (error.code !== "FORBIDDEN" && error.code !== "NOT_FOUND") {
          throw new TidemarkError(error.code, error.message, details, { cause: error.cause });
        }
        // Its own message would name a record that the caller may have no right to know of.
        const holder = batch[changeIndex as number] as Holder;
        throw refusal("FORBIDDEN", holder, "refer to it, and no row rule lets you change them");
      }
    }
  }
}

function refusal(code: "CONFLICT" | "FORBIDDEN", { target, reference }: Holder, why: string): TidemarkError {
  const { collection, name, onDelete } = reference;
  const message = `${recordName(target)} cannot be deleted: records of ${quote(collection)} ${why}`;
  return new TidemarkError(code, `${message} (relation ${quote(name)}, onDelete ${onDelete}).`, { relation: name });
}

/** Finds holders as the commit leaves them: in the store, but in the commit's own writes where it has any. */
class HolderFinder {
  readonly #written = new Map<Reference, Map<string, string[]>>();
  #found = 0;

  constructor(
    private readonly draft: Draft,
    private readonly reader: Reader,
    private readonly most: number,
  ) {}

  async find(reference: Reference, targetCollection: string, ids: readonly string[]): Promise<Holder[]> {
    const { collection, field } = reference;
    const holders: Holder[] = [];
    const add = (id: string, targetId: string) => {
      const holder = { collection, id, reference, target: { collection: targetCollection, id: targetId } };
      holders.push(holder);
      if (++this.#found <= this.most) return;
      if (reference.onDelete === "RESTRICT") throw refusal("CONFLICT", holder, "still refer to it");
      const message = `The deletion reaches more than ${this.most} related records. Delete some of those first.`;
      throw limitExceeded("maxCascadeChanges", message);
    };
    const written = this.#writtenHolders(reference);
    for (const targetId of ids) for (const id of written.get(targetId) ?? []) add(id, targetId);
    const read = fieldReader(field);
    const targets = new Set<unknown>(ids);
    await scanCandidates(this.reader, collection, { field, in: ids }, (record: StoredRecord) => {
      if (targets.has(read(record)) && !this.draft.writes.has(keyOf(record))) add(record.id, read(record) as string);
    });
    return holders;
  }

  #writtenHolders(reference: Reference): Map<string, string[]> {
    let byTarget = this.#written.get(reference);
    if (byTarget) return byTarget;
    byTarget = new Map();
    const read = fieldReader(reference.field);
    for (const { after } of this.draft.writes.values()) {
      const value = after.collection === reference.collection && !after._deleted && read(after);
      if (typeof value === "string") append(byTarget, value, after.id);
    }
    this.#written.set(reference, byTarget);
    return byTarget;
  }
}

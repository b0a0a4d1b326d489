// What a template adds to a write: its defaults, its collections, and the versions of its app.

import { recordName, writtenFields } from "../../../core/change.ts";
import { applyDefaults } from "../../../core/definition/defaults.ts";
import { named } from "../../../core/definition/lookup.ts";
import { quote, TidemarkError } from "../../../core/errors.ts";
import { CREATOR_FIELD } from "../../../core/field.ts";
import type { Change, JsonObject } from "../../../core/model.ts";
import type { Rights } from "../../access/caller.ts";
import type { Container } from "../../store/container.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { Template } from "../../store/template.ts";
import type { Draft, WriteResult } from "../model.ts";
import { type CheckedChange, isRefusal, withDetails } from "./changes.ts";

/** The changes as the deployed version would have written them. They are the caller's version's, unless one is given. */
export async function carryChanges(
  draft: Draft,
  changes: readonly CheckedChange[],
  appVersion?: number | null,
): Promise<readonly CheckedChange[]> {
  const { template } = draft.container;
  const from = appVersion ?? draft.rights.view?.version;
  if (!template || from === undefined || from === template.declarations.version) return changes;
  const { migrator } = template;
  const versions = { from, to: template.declarations.version };
  if (from > versions.to) throw template.viewAt(from).refusal;
  if (!changes.some(({ collection }) => migrator.affects(collection, versions))) return changes;
  if (!changes.every(({ collection }) => migrator.canCarry(collection, versions))) {
    const message = `This server has not loaded the migrations from version ${from}. Start it with \`--app FILE\`.`;
    throw new TidemarkError("UNAVAILABLE", message, { reason: "CODE_NOT_LOADED", retryAfterMs: 5000 });
  }
  const stored = await draft.get(changes);
  // A change is completed from its record as the commit's earlier changes leave it.
  const rehearsal = draft.rehearse();
  return changes.map((change, changeIndex) => {
    const target = rehearsal.find(change, stored[changeIndex]);
    const { current } = target;
    const live = current && !current._deleted ? current : null;
    // What the writer may not read must not find its way into a result or a message.
    const isHidden = live !== null && !target.earlier && !draft.rights.canRead(live);
    let carried: CheckedChange;
    try {
      const record = live && { data: live.data, version: live.row.appVersion ?? versions.to };
      carried = migrator.change(
        change,
        versions,
        isHidden ? undefined : record && known(template, record),
      ) as CheckedChange;
    } catch (error) {
      throw withDetails(error, { changeIndex });
    }
    try {
      const merged = rehearsal.merge(carried, target, "CLIENT_WINS");
      if (merged.changed && !isHidden) rehearsal.write(target, rehearsal.recordOf(carried, target, merged));
    } catch (error) {
      // The real merge refuses it, in its turn.
      if (!isRefusal(error)) throw error;
    }
    return carried;
  });
}

function known({ migrator }: Template, record: { data: JsonObject; version: number }) {
  return { ...record, version: Math.max(record.version, migrator.oldest) };
}

/** Results at the caller's version. `from` is the deployed version when they were decided. */
export function showResults({ view }: Rights, results: WriteResult[], from: number | undefined): WriteResult[] {
  if (!view || from === undefined || from === view.version) return results;
  return results.map(({ record, conflicts }) => ({
    record: view.show(record),
    conflicts: view.conflicts(record.collection, conflicts, from),
  }));
}

export function withDefaults({ template }: Container, collection: string, data: JsonObject): JsonObject {
  const defaults = template && named(template.declaration.collections, collection)?.defaults;
  return defaults ? applyDefaults(data, defaults) : data;
}

/** A record can always be deleted. */
export function requireWritable(
  template: Template,
  change: Change,
  current: StoredRecord | undefined,
  trusted: boolean,
): void {
  if (change.op === "DELETE") return;
  if (!trusted && !template.declares(change.collection)) {
    const message = `The template ${quote(template.name)} has no collection ${quote(change.collection)}.`;
    throw new TidemarkError("BAD_INPUT", message, { reason: "UNDECLARED_COLLECTION" });
  }
  if (writtenFields(change).includes(CREATOR_FIELD)) {
    throw new TidemarkError("BAD_INPUT", `${recordName(change)}: only the server sets "${CREATOR_FIELD}".`);
  }
  if (current?.migrationFailure && !current._deleted) {
    const message = `${recordName(change)} could not be migrated, so it can only be deleted. The server's log has the cause.`;
    throw new TidemarkError("REFUSED", message, { reason: "CANNOT_MIGRATE" });
  }
}

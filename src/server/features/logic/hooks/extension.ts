import { createHash } from "node:crypto";
import type { Change } from "../../../../core/model.ts";
import type { CheckedChange } from "../../../engine/commit/changes.ts";
import { mergeSettings } from "../../../engine/commit/draft.ts";
import type { Draft, Extension } from "../../../engine/extension.ts";
import type { Feature, Foundation } from "../../../feature.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { AfterCommit } from "./after-commit.ts";
import { Rehearsal } from "./rehearsal.ts";
import { HookRunner } from "./runner.ts";
import type { Hooks } from "./types.ts";

/** A commit can apply changes more than once, as a cascade does. */
const STEPS_TAKEN = new WeakMap<Draft, number>();

/**
 * Names the state that the hooks' answer rests on. The changes' fields are left out: when a plan runs again on the
 * same records, they differ only in what it takes from the clock.
 */
function answerKey(draft: Draft, changes: readonly Change[], records: readonly (StoredRecord | undefined)[]): string {
  const step = (STEPS_TAKEN.get(draft) ?? 0) + 1;
  STEPS_TAKEN.set(draft, step);
  const hash = createHash("sha256").update(`${draft.container.configVersion} ${step}`);
  for (const [index, { op, collection, id }] of changes.entries()) {
    const row = records[index]?.row;
    hash.update(`\0${op}\0${collection}\0${id}\0${row?.version}\0${row?.data}`);
  }
  return `hooks ${hash.digest("base64")}`;
}

export function hooksFeature(hooks: Hooks, { settings, logger }: Foundation): Feature {
  const runner = new HookRunner(settings, logger);
  const afterCommit = new AfterCommit(hooks, runner, logger);

  function hasWork({ container }: Draft, changes: readonly Change[]): boolean {
    // Files and folders have rules of their own for what may be written and for conflicts.
    if (container.kind === "FILES") return false;
    if (hooks.beforeWrite) return true;
    const isCustom = ({ collection }: Change): boolean =>
      mergeSettings(container.config, collection).strategy === "CUSTOM";
    return hooks.resolveConflict !== undefined && changes.some(isCustom);
  }

  const extension: Extension = {
    async prepare(draft, given, { trusted }) {
      if (!hasWork(draft, given)) return given;
      const changes = given as readonly CheckedChange[];
      const records = await draft.get(changes);
      const { container, caller, rights, deviceId, writes } = draft;
      const rehearsal = new Rehearsal(hooks, { container, caller, rights, deviceId, writes, trusted }, settings);
      return draft.outside(answerKey(draft, changes, records), () => runner.run(rehearsal.play(changes, records)));
    },
    committed(container, commits) {
      if (hooks.afterCommit) afterCommit.announce(container, commits);
    },
  };
  return { extension, close: () => afterCommit.settle() };
}

import { createHash } from "node:crypto";
import type { Hooks } from "../../../../core/hooks.ts";
import type { Limits } from "../../../../core/limits.ts";
import type { Change } from "../../../../core/model.ts";
import type { CheckedChange } from "../../../engine/commit/changes.ts";
import { mergeSettings } from "../../../engine/commit/merger.ts";
import type { Draft } from "../../../engine/model.ts";
import type { CommitStage } from "../../../engine/stages.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { Rewriter } from "./rewriter.ts";
import type { HookRunner } from "./runner.ts";

/**
 * Names the state that the hooks' answer rests on. The changes' fields are left out: when a script runs again on the
 * same records, they differ only in what it takes from the clock.
 */
function answerKey(
  draft: Draft,
  step: number,
  changes: readonly Change[],
  records: readonly (StoredRecord | undefined)[],
): string {
  const hash = createHash("sha256").update(`${draft.container.configVersion} ${step}`);
  for (const [index, { op, collection, id }] of changes.entries()) {
    const row = records[index]?.row;
    hash.update(`\0${op}\0${collection}\0${id}\0${row?.version}\0${row?.data}`);
  }
  return `hooks ${hash.digest("base64")}`;
}

export function hookStage(hooks: Hooks, runner: HookRunner, limits: Limits): CommitStage {
  // A commit can apply changes more than once, as a cascade does.
  const stepsTaken = new WeakMap<Draft, number>();

  function hasWork({ container }: Draft, changes: readonly Change[]): boolean {
    // Files and folders have rules of their own for what may be written and for conflicts.
    if (container.kind === "FILES") return false;
    if (hooks.beforeWrite) return true;
    const isCustom = ({ collection }: Change): boolean =>
      mergeSettings(container.config, collection).strategy === "CUSTOM";
    return hooks.resolveConflict !== undefined && changes.some(isCustom);
  }

  return {
    async prepare(draft, given, { trusted }) {
      if (!hasWork(draft, given)) return given;
      const changes = given as readonly CheckedChange[];
      const records = await draft.get(changes);
      const step = (stepsTaken.get(draft) ?? 0) + 1;
      stepsTaken.set(draft, step);
      const rewriter = new Rewriter(hooks, draft, draft.rehearse(), limits);
      const key = answerKey(draft, step, changes, records);
      return draft.outside(key, () => runner.run(rewriter.rewrite(changes, records, trusted)));
    },
  };
}

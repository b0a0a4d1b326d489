import { createHash } from "node:crypto";
import type { Change } from "../../../../core/model.ts";
import type { CheckedChange } from "../../../engine/commit/changes.ts";
import { mergeSettings } from "../../../engine/commit/merger.ts";
import type { Draft, PreparedChange } from "../../../engine/model.ts";
import type { CommitStage } from "../../../engine/stages.ts";
import type { Container } from "../../../store/container.ts";
import type { StoredRecord } from "../../../store/stored-record.ts";
import { codeNotLoaded } from "../callers.ts";
import { runInCommit } from "../commit-code.ts";
import type { Ask } from "../records/collection.ts";
import { Reads } from "../records/reads.ts";
import type { HookDeps, HookSet } from "./events.ts";
import { Rewriter } from "./rewriter.ts";
import { callHooks } from "./runner.ts";

/**
 * Names the state that the hooks' answer rests on. The changes' fields are left out: when a script runs again on the
 * same records, they differ only in what it takes from the clock. A mutator's may rest on other records too.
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
  if (draft.author) hash.update(JSON.stringify(changes));
  return `hooks ${hash.digest("base64")}`;
}

function hasWork(container: Container, { hooks }: HookSet, changes: readonly Change[]): boolean {
  if (hooks.beforeWrite) return true;
  const isCustom = ({ collection }: Change) => mergeSettings(container.config, collection).strategy === "CUSTOM";
  return hooks.resolveConflict !== undefined && changes.some(isCustom);
}

/** Hooks of another version would be shown records in a shape that they do not know. */
function requireDeployed({ template }: Container, { appVersion }: HookSet): void {
  if (!template || appVersion === undefined || appVersion === template.declarations.version) return;
  throw codeNotLoaded("the hooks", template.declarations);
}

export function hookStage(deps: HookDeps): CommitStage {
  const { settings: limits, logger, runner, apps, hooksFor } = deps;
  // A commit can apply changes more than once, as a cascade does.
  const stepsTaken = new WeakMap<Draft, number>();

  return {
    // Files and folders have rules of their own for what may be written and for conflicts.
    appliesTo: (container) => container.kind !== "FILES" && hooksFor(container).length > 0,

    async prepare(draft, given, { trusted }) {
      const { container, caller, deviceId } = draft;
      const sets = hooksFor(container).filter((set) => hasWork(container, set, given));
      if (sets.length === 0) return given;
      for (const set of sets) requireDeployed(container, set);
      const changes = given as readonly CheckedChange[];
      const records = await draft.get(changes);
      const step = (stepsTaken.get(draft) ?? 0) + 1;
      stepsTaken.set(draft, step);
      return runInCommit(deps, draft, answerKey(draft, step, changes, records), (source) => {
        const run = runner.open("hook", caller, "A hook");
        const rehearsal = draft.rehearse();
        const opened = { container, rights: apps.of(container.appId).rightsIn(container) };
        const reads = new Reads({ opened, source, work: run.work, limits, rehearsal });
        const read: Ask<Reads> = (perform) => run.request(() => perform(reads));
        const occasion = { container, caller, role: draft.rights.role, deviceId, read };
        const rewriter = new Rewriter(sets, occasion, rehearsal, limits);
        return {
          run,
          reads,
          code: () => callHooks(run, rewriter.rewrite(changes, records, trusted), logger),
          conclude(outcome) {
            if ("error" in outcome) throw outcome.error;
            return outcome.value as PreparedChange[];
          },
        };
      });
    },
  };
}

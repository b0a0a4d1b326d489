// A mutator's `tx`, and the way from its writes into the commit pipeline. A function's `transaction` is one too.
import { named } from "../../../core/definition/lookup.ts";
import type { AppDefinition } from "../../../core/definition/types/definition.ts";
import type { Transaction } from "../../../core/definition/types/logic.ts";
import type { RecordKey } from "../../../core/model.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import type { Draft } from "../../engine/model.ts";
import type { Settings } from "../../settings/index.ts";
import { type AppCallers, describeMember } from "./callers.ts";
import type { CodeRun } from "./code/run.ts";
import type { CodeRunner } from "./code/runner.ts";
import { hasUsedUpTransaction, runInCommit } from "./commit-code.ts";
import { type Ask, writerOf } from "./records/collection.ts";
import { Reads } from "./records/reads.ts";
import type { RecordSource, Storage } from "./records/sources.ts";
import { Writes } from "./records/writes.ts";

export interface TransactionCode<Result> {
  label: string;
  /** Its schemas check what the code writes. */
  app: AppDefinition;
  /** Whose budget pays for the run, and whom the code is told of. */
  caller: Caller;
  appVersion: number | null;
  /** Reads and writes with the app's rights, in a commit that stays the caller's. */
  asApp: boolean;
  time: number;
  /** Makes `tx.newId` for one run. */
  ids(): () => string;
  run(tx: Transaction, run: CodeRun): Result | Promise<Result>;
  /** Sees each refusal of a read or a write before the code does. */
  refused(error: unknown): unknown;
  /** Turns what the code threw into the commit's refusal. */
  reject(thrown: unknown): unknown;
}

interface TransactionsDeps extends Storage {
  settings: Settings;
  runner: CodeRunner;
  apps: AppCallers;
}

export class Transactions {
  constructor(private readonly deps: TransactionsDeps) {}

  /** Runs the code and applies its writes to the draft. `keys` are the records that it named. */
  async run<Result>(draft: Draft, code: TransactionCode<Result>): Promise<{ value: Result; keys: RecordKey[] }> {
    if (hasUsedUpTransaction(draft)) draft.postpone();
    const { value, reads, writes } = await runInCommit(this.deps, draft, "transaction", (source) => {
      const run = this.deps.runner.open("mutator", code.caller, code.label);
      const { reads, writes } = this.workspace(draft, source, { run, work: run.work }, code);
      const askWith =
        <Means>(means: Means): Ask<Means> =>
        (perform) =>
          run.request(() => perform(means).catch((error: unknown) => Promise.reject(code.refused(error))));
      const access = { container: draft.container, read: askWith(reads), write: askWith(writes), newId: code.ids() };
      const tx: Transaction = {
        collection: ((name: string) => writerOf(name, access)) as Transaction["collection"],
        caller: describeMember(code.caller, draft.rights, code.appVersion),
        side: "server",
        now: () => new Date(code.time),
        newId: access.newId,
      };
      return {
        run,
        reads,
        code: () => code.run(tx, run),
        conclude(outcome) {
          if ("error" in outcome) throw code.reject(outcome.error);
          return { value: outcome.value as Result, reads, writes };
        },
      };
    });
    try {
      if (writes.changes.length > 0) await draft.apply(writes.changes);
    } catch (error) {
      throw draft.author ? draft.author.explain(error) : error;
    }
    return { value, keys: reads.keys };
  }

  /** Reads and writes on a scratch copy of the draft. */
  workspace(
    draft: Draft,
    source: RecordSource,
    { run, work }: { run: CodeRun; work: Work },
    { app, asApp }: Pick<TransactionCode<unknown>, "app" | "asApp">,
  ): { reads: Reads; writes: Writes } {
    const { settings: limits, apps } = this.deps;
    const { container } = draft;
    const rights = asApp ? apps.of(container.appId).rightsIn(container) : draft.rights;
    const rehearsal = draft.rehearse();
    const collections = named(app.templates, container.template?.name ?? "")?.collections;
    const reads = new Reads({ opened: { container, rights }, source, work, limits, rehearsal });
    const writes = new Writes({
      reads,
      rehearsal,
      run,
      work,
      limits,
      trusted: asApp,
      ownersOf: (collection) => draft.rights.autoFilled(collection),
      schemaOf: (collection) => named(collections, collection)?.schema,
    });
    return { reads, writes };
  }
}

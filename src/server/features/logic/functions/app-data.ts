// The containers that a function can open. It holds no lock: each read stands alone, and each write is a commit.

import { callIds } from "../../../../core/definition/call-ids.ts";
import type { AppDefinition } from "../../../../core/definition/types/definition.ts";
import type { AppData, OpenedContainer, Transaction } from "../../../../core/definition/types/logic.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { newId } from "../../../../core/ids.ts";
import type { Caller } from "../../../access/caller.ts";
import type { Commits } from "../../../engine/commit/commits.ts";
import type { Containers } from "../../../engine/containers/containers.ts";
import type { Settings } from "../../../settings/index.ts";
import type { Container } from "../../../store/container.ts";
import type { CodeRun } from "../code/run.ts";
import { type Ask, writerOf } from "../records/collection.ts";
import { Reads } from "../records/reads.ts";
import { lockedSource, type Storage, storeSource } from "../records/sources.ts";
import type { Writes } from "../records/writes.ts";
import type { Transactions } from "../transactions.ts";

const CONTAINERS_AT_ONCE = 100;

export interface AppDataDeps extends Storage {
  settings: Settings;
  containers: Containers;
  commits: Commits;
  transactions: Transactions;
}

/** One function's call, with one set of rights. */
export interface Acting {
  run: CodeRun;
  label: string;
  appId: string;
  app: AppDefinition;
  /** Who called the function. */
  caller: Caller;
  /** Whose rights it uses: that caller's, or the app's. */
  actor: Caller;
  /** Sees each refusal before the code does. */
  refused(error: unknown): unknown;
}

/** Carries what a transaction's code threw through the commit pipeline, back to the function. */
class Thrown extends TidemarkError {
  constructor(readonly thrown: unknown) {
    super("REFUSED", "A function's transaction threw.", { reason: "REFUSED" });
  }
}

export function appDataFor(deps: AppDataDeps, acting: Acting): AppData {
  const { containers, commits, transactions, settings } = deps;
  const { run, label, appId, app, caller, actor, refused } = acting;

  const ask = <Value>(perform: () => Promise<Value>): Promise<Value> =>
    run.request(() =>
      perform().catch((error: unknown) => Promise.reject(error instanceof Thrown ? error.thrown : refused(error))),
    );
  const follows = (container: Container, template: string): boolean =>
    container.appId === appId && container.template?.name === template;

  const readIn =
    (id: string): Ask<Reads> =>
    (perform) =>
      ask(async () => {
        const opened = await containers.open(actor, id, "VIEWER");
        // A long function may read far more in all than it ever holds.
        const work = run.work.part();
        const reads = new Reads({ opened, source: storeSource(deps, opened, work), work, limits: settings });
        return perform(reads).finally(() => work.end());
      });

  const writeIn =
    (id: string): Ask<Writes> =>
    (perform) =>
      ask(async () => {
        const work = run.work.part();
        const written = commits.run(actor, id, async (draft) => {
          const { writes } = transactions.workspace(draft, lockedSource(draft), { run, work }, { app, asApp: false });
          const value = await perform(writes);
          await draft.apply(writes.changes);
          return value;
        });
        return (await written.finally(() => work.end())).result;
      });

  function transact<Result>(id: string, code: (tx: Transaction) => Result | Promise<Result>): Promise<Result> {
    const [seed, time] = [newId(), Date.now()];
    return ask(async () => {
      const { result } = await commits.run(actor, id, (draft) => {
        run.work.assertWanted();
        return transactions.run(draft, {
          label: `${label}, in a transaction,`,
          app,
          caller,
          appVersion: caller.appVersion,
          asApp: false,
          time,
          ids: () => callIds(seed),
          run: (tx, inner) => inner.invoke(() => code(tx)),
          refused,
          reject: (thrown) => new Thrown(thrown),
        });
      });
      return result.value;
    });
  }

  function opened(container: Container): OpenedContainer {
    const { id, alias } = container;
    const access = { container, read: readIn(id), write: writeIn(id), newId };
    const collection = ((name: string) => writerOf(name, access)) as OpenedContainer["collection"];
    return { id, alias, collection, transaction: (code) => transact(id, code) };
  }

  return {
    open: (template, ref) =>
      ask(async () => {
        const { container } = await containers.open(actor, ref, "VIEWER");
        if (follows(container, template)) return opened(container);
        const message = `The container ${quote(ref)} does not follow the template ${quote(String(template))}.`;
        throw new TidemarkError("BAD_INPUT", message);
      }),

    async *containers(template) {
      const size = Math.min(CONTAINERS_AT_ONCE, settings.maxPageSize);
      for (let after: string | null = null, hasMore = true; hasMore; ) {
        const page = await ask(() => containers.list(actor, size, after, run.work));
        for (const { container } of page.items) if (follows(container, template)) yield opened(container);
        ({ cursor: after, hasMore } = page);
      }
    },
  };
}

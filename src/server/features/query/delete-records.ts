import { TidemarkError } from "../../../core/errors.ts";
import type { Change } from "../../../core/model.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import type { Commits } from "../../engine/commit/commits.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import { SentQuery } from "./older-readers.ts";
import type { Queries } from "./queries.ts";
import { compileSelection, type QueryLimits, type RecordPage, type Selection } from "./reading/page.ts";

interface DeleteDeps {
  containers: Containers;
  commits: Commits;
  queries: Queries;
  limits: QueryLimits;
}

/**
 * Deletes the matches that the caller can read, a page to a commit, and gives their number. The search runs outside
 * the container's lock, so each record is tested again under it.
 */
export async function deleteRecords(
  { containers, commits, queries, limits }: DeleteDeps,
  caller: Caller,
  ref: string,
  sent: Pick<Selection, "collection" | "filter">,
  work: Work,
): Promise<number> {
  const { collection } = sent;
  const first = Math.min(limits.maxCommitChanges, limits.maxPageSize);
  let opened = await containers.open(caller, ref, "EDITOR");
  const selection: Selection = { collection, ...new SentQuery(opened, collection, limits).selection(sent.filter) };
  let deleted = 0;
  try {
    for (let after: string | null = null, hasMore = true; hasMore; ) {
      const round = work.part();
      const page: RecordPage = await queries.records(opened, { ...selection, first, after }, round);
      if (page.items.length === 0) break;
      const keys = page.items.map(({ id }) => ({ collection, id }));
      const done = await commits.run(caller, opened.container.id, async (draft) => {
        const selects = compileSelection(selection, draft.rights, limits);
        const changes = (await draft.get(keys)).flatMap((record): Change[] =>
          record && !record._deleted && selects(record) ? [{ op: "DELETE", collection, id: record.id }] : [],
        );
        if (changes.length > 0) await draft.apply(changes);
        return changes.length;
      });
      deleted += done.result;
      opened = done;
      round.end();
      ({ cursor: after, hasMore } = page);
    }
  } catch (error) {
    if (deleted === 0 || !(error instanceof TidemarkError)) throw error;
    const message = `Stopped after deleting ${deleted} records, which stay deleted. The next commit failed: ${error.message}`;
    throw new TidemarkError(error.code, message, { ...error.details, deleted }, { cause: error });
  }
  return deleted;
}

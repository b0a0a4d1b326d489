import { TidemarkError } from "../../core/errors.ts";
import { CommitDocument } from "../../protocol/operations.generated.ts";
import { ignore } from "../../protocol/timing.ts";
import type { Mode } from "../api/query.ts";
import { badInput } from "../errors.ts";
import { conflictsOf } from "../replica/conflicts.ts";
import type { Commit } from "../replica/entries.ts";
import type { Row } from "../replica/row.ts";
import type { Draft } from "./draft.ts";
import type { Host } from "./host.ts";
import { settle } from "./issues.ts";

const MODES: Mode[] = ["local-first", "network-first", "cache-then-network", "network-only"];

export function checkMode(mode: Mode = "local-first"): Mode {
  if (MODES.includes(mode)) return mode;
  throw badInput(`The mode must be one of ${MODES.join(", ")}.`);
}

/** Queues a commit. Network-first then waits for the server's verdict, if the server can be reached. */
export async function enqueue(host: Host, commit: Commit, mode?: Mode): Promise<void> {
  if (commit.changes.length === 0) return;
  await host.journal.commit(commit);
  if (mode !== "network-first") return;
  await host.syncer.push().catch(ignore);
  const rejection = host.replica.rejections.get(commit.nonce);
  if (!rejection) return;
  await settle(host, commit.nonce);
  throw new TidemarkError(rejection.code as "CONFLICT", rejection.message, { record: rejection.record });
}

/** Commits a draft on the server, past the outbox. Resolves to the first change's record. */
export async function sendNow(
  { syncer, journal, replica }: Host,
  draft: Draft,
  baseRevision?: number,
): Promise<Row | undefined> {
  const { changes, conflicts: foreseen = [] } = draft.seal();
  if (changes.length === 0) return undefined;
  const { results } = (await syncer.request(CommitDocument, { changes, baseRevision })).commit;
  const conflicts = [...foreseen, ...conflictsOf(changes, results)];
  if (conflicts.length > 0) await journal.append(() => [{ t: "answer", conflicts }]);
  const record = results[0]?.record as Row;
  replica.history.remember(record, record._version);
  return record;
}

import type { RecordKey, SyncOverride } from "../../../core/model.ts";
import type { Settings } from "../../settings/index.ts";
import type { Container } from "../../store/container.ts";
import { readAfter, readRecords } from "../../store/records.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import { CommitDraft } from "../commit/draft.ts";
import type { Ledger } from "../commit/ledger.ts";
import type { Writer } from "../commit/merger.ts";
import { OutsideWork } from "../commit/outside-work.ts";
import type { PathResolver } from "../stages.ts";
import { heldBack, holdsBack } from "./held-back.ts";

/**
 * Cursors move past records that an override holds back. When it is lifted, those records get new positions, so that
 * the next delta brings them.
 */
export async function resendResumed(
  { settings, paths }: { settings: Settings; paths: PathResolver },
  ledger: Ledger,
  before: Container,
  writer: Writer,
): Promise<void> {
  if (!holdsBack(before)) return;
  const lifted = liftedOverrides(before, ledger.container);
  if (lifted.length === 0) return;
  const { tx } = ledger;
  const resend = async (records: readonly StoredRecord[]): Promise<void> => {
    const wasHeld = [...(await heldBack(tx, before, records, paths))];
    const stillHeld = await heldBack(tx, ledger.container, wasHeld, paths);
    const draft = new CommitDraft(settings, ledger, writer, new OutsideWork());
    draft.resend(wasHeld.filter((record) => !stillHeld.has(record)));
    ledger.accept(draft.writes, writer.caller, null);
    await ledger.release();
  };

  if (lifted.every(({ id }) => id != null)) {
    const records = await readRecords(tx, ledger.container, lifted as RecordKey[]);
    return resend(records.filter((record) => record !== undefined));
  }
  for (let after = 0; after < before.position; ) {
    const { records } = await readAfter(tx, ledger.container, after);
    await resend(records.filter(({ position }) => position <= before.position));
    after = records.at(-1)?.position ?? before.position;
  }
}

/** The overrides that turned sync off and are gone, and the new ones that turn it on. */
function liftedOverrides(before: Container, after: Container): SyncOverride[] {
  const onlyIn = (a: Container, b: Container): SyncOverride[] => {
    const others = new Set(b.config.syncSettings.overrides.map((override) => JSON.stringify(override)));
    return a.config.syncSettings.overrides.filter((override) => !others.has(JSON.stringify(override)));
  };
  return [
    ...onlyIn(before, after).filter(({ enabled }) => !enabled),
    ...onlyIn(after, before).filter(({ enabled }) => enabled),
  ];
}

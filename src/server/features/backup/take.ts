import { TidemarkError } from "../../../core/errors.ts";
import type { Settings } from "../../settings/index.ts";
import { countContents } from "../../store/backup/consistency.ts";
import { openSnapshot } from "../../store/backup/open.ts";
import { usedPacks } from "../../store/backup/packs.ts";
import { requireLayout, type Session, type Table } from "../../store/backup/session.ts";
import type { BlockStore } from "../files/blocks/block-store.ts";
import { openBlockStore } from "../files/blocks/open-store.ts";
import { type Entry, writeArchive } from "./archive.ts";
import { headerEntry, packEntry, rowsEntry, rowText, summaryEntry, type Totals } from "./format.ts";
import { damagedBlocks, PackVerifier } from "./pack-verifier.ts";

const NO_BACKUP =
  "The store has damaged file blocks, so no backup was made. Upload those files again, or add --keep-damaged.";
const ENTRY_LENGTH = 2 * 1024 * 1024;

export interface Contents {
  readonly containers: number;
  readonly records: number;
  readonly packs: number;
}

/**
 * Copies one state of the store, with its file blocks, to `file`. Servers may go on writing meanwhile. A damaged block
 * fails it, unless `keepDamaged` is set, since the file may be an earlier backup with the last good copy.
 */
export async function takeBackup(
  settings: Settings,
  file: string,
  { keepDamaged = false } = {},
): Promise<Contents & { bytes: number; problems: string[] }> {
  const blocks = await openBlockStore(settings);
  const session = await openSnapshot(settings);
  try {
    const totals: Totals = { rows: 0, packs: 0 };
    const layout = await requireLayout(session);
    const counts = await countContents(session);
    const packs = await usedPacks(session);
    const verifier = new PackVerifier();

    async function* entries(): AsyncIterable<Entry> {
      yield headerEntry({ createdAt: Date.now(), ...layout });
      for (const table of layout.tables) yield* tableEntries(session, table, totals, verifier);
      // Packs never change and outlive their last use, so the database need not hold its snapshot for them.
      await session.commit();
      for (const { id, size } of packs) {
        const bytes = await readPack(blocks, id, size);
        verifier.verify(id, bytes);
        yield packEntry(id, bytes);
      }
      if (!keepDamaged && verifier.problems().length > 0) throw damagedBlocks(NO_BACKUP, verifier.problems());
      yield summaryEntry({ ...totals, packs: packs.length });
    }

    const bytes = await writeArchive(file, entries());
    return { ...counts, packs: packs.length, bytes, problems: verifier.problems() };
  } finally {
    await session.close();
  }
}

async function* tableEntries(
  session: Session,
  table: Table,
  totals: Totals,
  verifier: PackVerifier,
): AsyncIterable<Entry> {
  const texts: string[] = [];
  let length = 0;
  let number = 0;
  for await (const rows of session.scan(table)) {
    totals.rows += rows.length;
    verifier.noteRows(table, rows);
    for (const text of rows.map(rowText)) {
      texts.push(text);
      length += text.length;
      if (length < ENTRY_LENGTH) continue;
      yield await rowsEntry(table, ++number, texts.splice(0));
      length = 0;
    }
  }
  if (texts.length > 0) yield await rowsEntry(table, ++number, texts);
}

async function readPack(blocks: BlockStore, id: string, size: number): Promise<Uint8Array> {
  const bytes = await blocks.read(id, 0, size);
  if (bytes) return bytes;
  const message = `The pack of file blocks ${id} is missing, so no backup was made. Give the same --data and --s3-url as the server has; \`tidemark check\` lists what is lost.`;
  throw new TidemarkError("NOT_FOUND", message);
}

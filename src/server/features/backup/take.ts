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

const ENTRY_LENGTH = 2 * 1024 * 1024;

export interface Contents {
  readonly containers: number;
  readonly records: number;
  readonly packs: number;
}

/** Copies one state of the store, with its file blocks, to `file`. Servers may go on writing meanwhile. */
export async function takeBackup(settings: Settings, file: string): Promise<Contents & { bytes: number }> {
  const blocks = await openBlockStore(settings);
  const session = await openSnapshot(settings);
  try {
    const totals: Totals = { rows: 0, packs: 0 };
    const layout = await requireLayout(session);
    const counts = await countContents(session);
    const packs = await usedPacks(session);

    async function* entries(): AsyncIterable<Entry> {
      yield headerEntry({ createdAt: Date.now(), ...layout });
      for (const table of layout.tables) yield* tableEntries(session, table, totals);
      // Packs never change and outlive their last use, so the database need not hold its snapshot for them.
      await session.commit();
      for (const { id, size } of packs) yield packEntry(id, await readPack(blocks, id, size));
      yield summaryEntry({ ...totals, packs: packs.length });
    }

    return { ...counts, packs: packs.length, bytes: await writeArchive(file, entries()) };
  } finally {
    await session.close();
  }
}

async function* tableEntries(session: Session, table: Table, totals: Totals): AsyncIterable<Entry> {
  const texts: string[] = [];
  let length = 0;
  let number = 0;
  for await (const rows of session.scan(table)) {
    totals.rows += rows.length;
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

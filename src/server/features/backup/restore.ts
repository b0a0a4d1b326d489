import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Settings } from "../../settings/index.ts";
import { countContents } from "../../store/backup/consistency.ts";
import { openReplacement, requireKnownMigrations } from "../../store/backup/open.ts";
import { usedPacks } from "../../store/backup/packs.ts";
import { createTables, finishTables } from "../../store/backup/rebuild.ts";
import type { Session, Table } from "../../store/backup/session.ts";
import { isBadRow } from "../../store/store-errors.ts";
import type { BlockStore } from "../files/blocks/block-store.ts";
import { openBlockStore } from "../files/blocks/open-store.ts";
import { damaged } from "./archive.ts";
import { type Header, type Part, readBackup } from "./format.ts";
import type { Contents } from "./take.ts";

/** Replaces the store with a backup, wholly or not at all. Without `force`, only a store that holds no data. */
export function restoreBackup(
  settings: Settings,
  file: string,
  { force = false } = {},
): Promise<Contents & { createdAt: number }> {
  return readBackup(file, async (header, parts) => {
    // Refuses the backup of a newer release before a directory is made for it.
    requireKnownMigrations(settings, header.migrations);
    const blocks = await openBlockStore(settings);
    const { session, replaced } = await openReplacement(settings);
    try {
      if (replaced && !force) {
        throw new TidemarkError(
          "ALREADY_EXISTS",
          "That store already holds data, which a restore would replace. Restore somewhere else, or add --force.",
        );
      }
      const packs = await load(file, header, parts, session, blocks);
      await finishTables(session, replaced?.packs ?? []);
      const absent = (await usedPacks(session)).find(({ id, size }) => (packs.get(id) ?? 0) < size);
      if (absent) throw damaged(file, `it lacks the pack ${quote(absent.id)}`);
      const counts = await countContents(session);
      await session.commit();
      return { ...counts, packs: packs.size, createdAt: header.createdAt };
    } finally {
      await session.close();
    }
  });
}

/** Resolves to the size of each pack that was stored. */
async function load(
  file: string,
  header: Header,
  parts: AsyncIterable<Part>,
  session: Session,
  blocks: BlockStore,
): Promise<Map<string, number>> {
  // Names from the backup go into SQL only once they are known to be those of our own migrations.
  const signature = (tables: readonly Table[]): string =>
    JSON.stringify(tables.map(({ name, columns }) => JSON.stringify([name, columns.toSorted()])).sort());
  const tables = await createTables(session, header.migrations);
  if (tables.length === 0 || signature(tables) !== signature(header.tables))
    throw damaged(file, "its tables do not match its migrations");
  const packs = new Map<string, number>();
  for await (const part of parts) {
    if ("pack" in part) {
      await storePack(blocks, part.pack, part.bytes);
      packs.set(part.pack, part.bytes.length);
      continue;
    }
    await session.insert(part.table, part.rows).catch((error: Error) => {
      throw isBadRow(error) ? damaged(file, `a row of ${part.table.name} does not fit (${error.message})`) : error;
    });
  }
  return packs;
}

async function storePack(blocks: BlockStore, id: string, bytes: Buffer): Promise<void> {
  // The store that is being replaced may share this pack, and must keep it if the restore fails.
  const present = await blocks.read(id, 0, bytes.length);
  if (present && bytes.equals(present)) return;
  const sink = await blocks.create(id);
  try {
    await sink.append([bytes]);
    await sink.finish();
  } catch (error) {
    await sink.abort();
    throw error;
  }
}

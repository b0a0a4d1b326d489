import { hashNow } from "../../../core/files/hash.ts";
import type { Settings } from "../../settings/index.ts";
import { countContents, findInconsistencies } from "../../store/backup/consistency.ts";
import { openSnapshot } from "../../store/backup/open.ts";
import { blocksOf, type UsedPack, usedPacks } from "../../store/backup/packs.ts";
import { isUpToDate, requireLayout, type Session } from "../../store/backup/session.ts";
import { isDamage, StartupError } from "../../store/store-errors.ts";
import type { BlockStore } from "../files/blocks/block-store.ts";
import { openBlockStore } from "../files/blocks/open-store.ts";
import { readBackup, type Totals } from "./format.ts";
import { damagedBlocks, PackVerifier, wrongBlock } from "./pack-verifier.ts";
import type { Contents } from "./take.ts";

export interface Verdict {
  /** Empty if the store is sound. */
  readonly problems: string[];
  /** Left out when the database is too damaged to count. */
  readonly contents?: Contents;
}

/** Reads one state of the whole store, every file block included, and changes nothing. */
export async function checkStore(settings: Settings): Promise<Verdict> {
  const blocks = await openBlockStore(settings);
  const problems: string[] = [];
  let session: Session | undefined;
  try {
    session = await openSnapshot(settings);
    const layout = await requireLayout(session);
    if (!isUpToDate(session, layout)) {
      throw new StartupError(
        "This store is from an older release. Check it with that release, or serve it once to upgrade it.",
      );
    }
    for await (const problem of findInconsistencies(session, layout)) problems.push(problem);
    const packs = await usedPacks(session);
    for (const pack of packs) problems.push(...(await checkPack(session, blocks, pack)));
    return { problems, contents: { ...(await countContents(session)), packs: packs.length } };
  } catch (error) {
    if (!isDamage(error)) throw error;
    return { problems: [...problems, `The database is damaged: ${error.message}`] };
  } finally {
    await session?.close();
  }
}

async function checkPack(session: Session, blocks: BlockStore, { id, size }: UsedPack): Promise<string[]> {
  const bytes = await blocks.read(id, 0, size);
  if (!bytes) return [`A pack of file blocks is missing or cut short: ${id}`];
  const wrong = (await blocksOf(session, id)).filter(
    (block) => hashNow(bytes.subarray(block.start, block.start + block.size)) !== block.hash,
  );
  return wrong.map(({ hash }) => wrongBlock(hash, id));
}

/** Reads a backup to its end. Throws what a restore would, if it is damaged, and also if a file block is. */
export function checkBackup(file: string): Promise<Totals & { createdAt: number }> {
  return readBackup(file, async ({ createdAt }, parts) => {
    const totals = { createdAt, rows: 0, packs: 0 };
    const verifier = new PackVerifier();
    for await (const part of parts) {
      if ("pack" in part) {
        totals.packs++;
        verifier.verify(part.pack, part.bytes);
      } else {
        totals.rows += part.rows.length;
        verifier.noteRows(part.table, part.rows);
      }
    }
    const problems = verifier.problems();
    if (problems.length > 0)
      throw damagedBlocks(`The backup ${file} is not whole: some files cannot be read.`, problems);
    return totals;
  });
}

import { modelsOf } from "../database.ts";
import type { ReadTransaction, Store, WriteTransaction } from "../store.ts";

export interface AccessState {
  generation: number;
  adminKeyHash: string | null;
  signingKey: string;
}

const THE_ROW = { id: 1 };
const NEXT_GENERATION = { generation: { increment: 1 } };

/** Does nothing if another server, or an earlier run, was first. */
export async function createState(tx: WriteTransaction, signingKey: string): Promise<void> {
  const create = { ...THE_ROW, generation: 0, signingKey };
  await modelsOf(tx).accessState.upsert({ where: THE_ROW, create, update: THE_ROW });
}

export async function readState(tx: ReadTransaction): Promise<AccessState> {
  const state = await modelsOf(tx).accessState.findUnique({ where: THE_ROW });
  if (!state) throw new Error("The access_state table has lost its row.");
  return state;
}

/**
 * A transaction that every server must notice. It takes the state's row lock first, so generations commit in order
 * and what `work` reads of apps stays true until it commits.
 */
export function inNewGeneration<Result>(
  store: Store,
  work: (tx: WriteTransaction, generation: number) => Promise<Result>,
): Promise<Result> {
  return store.write(async (tx) => {
    const { generation } = await modelsOf(tx).accessState.update({ where: THE_ROW, data: NEXT_GENERATION });
    return work(tx, generation);
  });
}

/** Resolves to false if there already is an admin key. */
export async function setFirstAdminKey(tx: WriteTransaction, adminKeyHash: string): Promise<boolean> {
  const { count } = await modelsOf(tx).accessState.updateMany({
    where: { adminKeyHash: null },
    data: { adminKeyHash, ...NEXT_GENERATION },
  });
  return count > 0;
}

export async function setAdminKey(tx: WriteTransaction, adminKeyHash: string): Promise<void> {
  await modelsOf(tx).accessState.update({ where: THE_ROW, data: { adminKeyHash } });
}

import { randomTag } from "../containers.ts";
import { modelsOf } from "../database.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";

/** True for the first transaction that claims the id, and never again. */
export async function claimId(tx: WriteTransaction, id: string): Promise<boolean> {
  const claim = randomTag();
  // A failed insert would end the transaction. The update changes nothing, and shows whose claim it is.
  const held = await modelsOf(tx).claimedId.upsert({ where: { id }, create: { id, claim }, update: { id } });
  return held.claim === claim;
}

export async function isClaimed(tx: ReadTransaction, id: string): Promise<boolean> {
  return (await modelsOf(tx).claimedId.findUnique({ where: { id } })) !== null;
}

// Who has sent which of a container's blocks, and joined which lists. The rows go with their holdings.
import { bulkInsert } from "../bulk.ts";
import type { ReadTransaction, WriteTransaction } from "../store.ts";
import { lookUp } from "./lookup.ts";

const insertUploads = bulkInsert(
  "file_upload",
  { container: "text", hash: "text", uploader: "text" },
  "ON CONFLICT DO NOTHING",
);

export function addUploads(
  tx: WriteTransaction,
  container: string,
  uploader: string,
  hashes: readonly string[],
): Promise<void> {
  return insertUploads(
    tx,
    hashes.map((hash) => [container, hash, uploader]),
  );
}

/** Those of the hashes that this uploader has sent. */
export async function uploadedBy(
  tx: ReadTransaction,
  container: string,
  uploader: string,
  hashes: readonly string[],
): Promise<Set<string>> {
  const select = `SELECT "hash" FROM "file_upload" WHERE "container" = $1 AND "uploader" = $3`;
  const rows = await lookUp<{ hash: string }>(tx, select, container, '"hash"', hashes, [uploader]);
  return new Set(rows.map(({ hash }) => hash));
}

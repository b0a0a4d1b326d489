import type { RecordKey } from "../../core/model.ts";
import { among, bulkInsert } from "./bulk.ts";
import { modelsOf, sqlOf } from "./database.ts";
import { addToRetained, retainedSize, retainedSizeOf } from "./retained.ts";
import type { ReadTransaction, WriteTransaction } from "./store.ts";

export interface Device {
  id: string;
  identity: string;
  lastSequence: number;
  receivedPosition: number;
  receivedRevision: number;
  seenAt: number;
}

export interface StoredOutcome {
  sequence: number;
  fingerprint: string;
  outcome: string;
}

export interface RejectedKey extends RecordKey {
  sequence: number;
}

const DEVICE_COLUMNS = {
  container: "text",
  id: "text",
  identity: "text",
  lastSequence: "bigint",
  receivedPosition: "bigint",
  receivedRevision: "bigint",
  seenAt: "bigint",
} as const;

export interface PushingDevice extends Device {
  /** 1 or 0. Few have any, so most pushes are spared a read. */
  hasRejections: number;
}

export function readPushingDevices(
  tx: WriteTransaction,
  container: string,
  ids: readonly string[],
): Promise<PushingDevice[]> {
  const sql = sqlOf(tx);
  return sql.lookUp(
    `SELECT *, COALESCE((SELECT 1 FROM "rejection" r WHERE r."container" = $1 AND r."device" = d."id" LIMIT 1), 0)
       AS "hasRejections" FROM "device" d WHERE "container" = $1 AND ${among(sql, '"id"', "$2")}`,
    [container, JSON.stringify(ids)],
  );
}

/** For sync pages. */
export async function readDevices(
  tx: ReadTransaction,
  container: string,
  ids: readonly string[],
): Promise<Map<string, Device>> {
  const sql = sqlOf(tx);
  if (ids.length === 0) return new Map();
  const rows = await sql.lookUp<Device>(
    `SELECT * FROM "device" WHERE "container" = $1 AND ${among(sql, '"id"', "$2")}`,
    [container, JSON.stringify(ids)],
  );
  return new Map(rows.map((device) => [device.id, device]));
}

export async function readDevice(tx: ReadTransaction, container: string, id: string): Promise<Device | undefined> {
  return (await modelsOf(tx).device.findUnique({ where: { container_id: { container, id } } })) ?? undefined;
}

export function listDevices(tx: ReadTransaction, container: string, first: number, after = ""): Promise<Device[]> {
  return modelsOf(tx).device.findMany({ where: { container, id: { gt: after } }, orderBy: { id: "asc" }, take: first });
}

/** A push outranks a receipt that another identity slipped in between the push's check and its write. */
const upsertSequences = bulkInsert(
  "device",
  DEVICE_COLUMNS,
  `ON CONFLICT ("container", "id") DO UPDATE SET "identity" = excluded."identity",
   "lastSequence" = excluded."lastSequence", "seenAt" = excluded."seenAt"`,
);

const upsertReceipts = bulkInsert(
  "device",
  DEVICE_COLUMNS,
  `ON CONFLICT ("container", "id") DO UPDATE SET "receivedPosition" = excluded."receivedPosition",
   "receivedRevision" = excluded."receivedRevision", "seenAt" = excluded."seenAt"
   WHERE "device"."identity" = excluded."identity"`,
);

function deviceRow(container: string, device: Device): (string | number)[] {
  const { id, identity, lastSequence, receivedPosition, receivedRevision, seenAt } = device;
  return [container, id, identity, lastSequence, receivedPosition, receivedRevision, seenAt];
}

export function saveSequence(tx: WriteTransaction, container: string, device: Device): Promise<void> {
  return upsertSequences(tx, [deviceRow(container, device)]);
}

export function saveReceipts(
  tx: WriteTransaction,
  receipts: readonly (Device & { container: string })[],
): Promise<void> {
  return upsertReceipts(
    tx,
    receipts.map((receipt) => deviceRow(receipt.container, receipt)),
  );
}

export function readOutcomes(
  tx: ReadTransaction,
  container: string,
  device: string,
  [from, through]: readonly [number, number],
): Promise<StoredOutcome[]> {
  return modelsOf(tx).outcome.findMany({ where: { container, device, sequence: { gte: from, lte: through } } });
}

const insertOutcomes = bulkInsert("outcome", {
  container: "text",
  device: "text",
  sequence: "bigint",
  fingerprint: "text",
  outcome: "text",
});

const OUTCOME_BYTES = `SELECT SUM(${retainedSizeOf("outcome")})`;

/** Stores new outcomes, and drops those before `keepFrom`. Resolves to the size of the new ones. */
export async function saveOutcomes(
  tx: WriteTransaction,
  container: string,
  device: string,
  outcomes: readonly StoredOutcome[],
  keepFrom: number,
): Promise<number> {
  const bytes = outcomes.reduce((sum, { outcome }) => sum + retainedSize(outcome), 0);
  const earlier = 'FROM "outcome" WHERE "container" = $1 AND "device" = $2 AND "sequence" < $3';
  const growth = `CAST($4 AS BIGINT) - COALESCE((${OUTCOME_BYTES} ${earlier}), 0)`;
  await addToRetained(tx, container, growth, [device, keepFrom, bytes]);
  await sqlOf(tx).send(`DELETE ${earlier}`, [container, device, keepFrom]);
  await insertOutcomes(
    tx,
    outcomes.map(({ sequence, fingerprint, outcome }) => [container, device, sequence, fingerprint, outcome]),
  );
  return bytes;
}

export interface DeviceOutcome extends StoredOutcome {
  device: string;
}

/** All of a container's outcomes, in key order. */
export async function* pagesOfOutcomes(
  tx: ReadTransaction,
  container: string,
  pageRows: number,
): AsyncGenerator<DeviceOutcome[]> {
  let after: Pick<DeviceOutcome, "device" | "sequence"> | undefined = { device: "", sequence: 0 };
  while (after) {
    const page: DeviceOutcome[] = await sqlOf(tx).all(
      `SELECT "device", "sequence", "fingerprint", "outcome" FROM "outcome"
       WHERE "container" = $1 AND ("device", "sequence") > ($2, $3) ORDER BY "device", "sequence" LIMIT $4`,
      [container, after.device, after.sequence, pageRows],
    );
    yield page;
    after = page[pageRows - 1];
  }
}

/** Changes the text of those that are still kept. */
export async function replaceOutcomes(
  tx: WriteTransaction,
  container: string,
  outcomes: readonly DeviceOutcome[],
): Promise<void> {
  const row = 'WHERE "container" = $1 AND "device" = $2 AND "sequence" = $3';
  const growth = `CAST($4 AS BIGINT) - (${OUTCOME_BYTES} FROM "outcome" ${row})`;
  for (const { device, sequence, outcome } of outcomes) {
    await addToRetained(tx, container, growth, [device, sequence, retainedSize(outcome)]);
    await sqlOf(tx).send(`UPDATE "outcome" SET "outcome" = $4 ${row}`, [container, device, sequence, outcome]);
  }
}

export function readRejections(tx: ReadTransaction, container: string, device: string): Promise<RejectedKey[]> {
  const select = { collection: true, id: true, sequence: true };
  return modelsOf(tx).rejection.findMany({ where: { container, device }, select });
}

const insertRejections = bulkInsert("rejection", {
  container: "text",
  device: "text",
  collection: "text",
  id: "text",
  sequence: "bigint",
});

export async function replaceRejections(
  tx: WriteTransaction,
  container: string,
  device: string,
  keys: readonly RejectedKey[],
): Promise<void> {
  await sqlOf(tx).send('DELETE FROM "rejection" WHERE "container" = $1 AND "device" = $2', [container, device]);
  await insertRejections(
    tx,
    keys.map(({ collection, id, sequence }) => [container, device, collection, id, sequence]),
  );
}

import type { RecordKey } from "../../core/model.ts";
import { among, bulkInsert } from "./bulk.ts";
import type { Database, Sql } from "./database.ts";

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

export async function readDevices(sql: Sql, container: string, ids: readonly string[]): Promise<Map<string, Device>> {
  if (ids.length === 0) return new Map();
  const rows = await sql.all<Device>(`SELECT * FROM "device" WHERE "container" = $1 AND ${among(sql, '"id"', "$2")}`, [
    container,
    JSON.stringify(ids),
  ]);
  return new Map(rows.map((device) => [device.id, device]));
}

export async function listDevices(database: Database, container: string, first: number, after = ""): Promise<Device[]> {
  const rows = await database.models((models) =>
    models.device.findMany({ where: { container, id: { gt: after } }, orderBy: { id: "asc" }, take: first }),
  );
  return rows.map((row) => ({
    id: row.id,
    identity: row.identity,
    lastSequence: Number(row.lastSequence),
    receivedPosition: Number(row.receivedPosition),
    receivedRevision: Number(row.receivedRevision),
    seenAt: Number(row.seenAt),
  }));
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

export function saveSequence(sql: Sql, container: string, device: Device): Promise<void> {
  return upsertSequences(sql, [deviceRow(container, device)]);
}

export function saveReceipts(sql: Sql, receipts: readonly (Device & { container: string })[]): Promise<void> {
  return upsertReceipts(
    sql,
    receipts.map((receipt) => deviceRow(receipt.container, receipt)),
  );
}

export function readOutcomes(
  sql: Sql,
  container: string,
  device: string,
  [from, through]: readonly [number, number],
): Promise<StoredOutcome[]> {
  return sql.all(
    `SELECT "sequence", "fingerprint", "outcome" FROM "outcome"
     WHERE "container" = $1 AND "device" = $2 AND "sequence" BETWEEN $3 AND $4`,
    [container, device, from, through],
  );
}

const insertOutcomes = bulkInsert("outcome", {
  container: "text",
  device: "text",
  sequence: "bigint",
  fingerprint: "text",
  outcome: "text",
});

/** Stores new outcomes, and drops those before `keepFrom`. */
export async function saveOutcomes(
  sql: Sql,
  container: string,
  device: string,
  outcomes: readonly StoredOutcome[],
  keepFrom: number,
): Promise<void> {
  await sql.run('DELETE FROM "outcome" WHERE "container" = $1 AND "device" = $2 AND "sequence" < $3', [
    container,
    device,
    keepFrom,
  ]);
  await insertOutcomes(
    sql,
    outcomes.map(({ sequence, fingerprint, outcome }) => [container, device, sequence, fingerprint, outcome]),
  );
}

export function readRejections(sql: Sql, container: string, device: string): Promise<RejectedKey[]> {
  return sql.all('SELECT "collection", "id", "sequence" FROM "rejection" WHERE "container" = $1 AND "device" = $2', [
    container,
    device,
  ]);
}

const insertRejections = bulkInsert("rejection", {
  container: "text",
  device: "text",
  collection: "text",
  id: "text",
  sequence: "bigint",
});

export async function replaceRejections(
  sql: Sql,
  container: string,
  device: string,
  keys: readonly RejectedKey[],
): Promise<void> {
  await sql.run('DELETE FROM "rejection" WHERE "container" = $1 AND "device" = $2', [container, device]);
  await insertRejections(
    sql,
    keys.map(({ collection, id, sequence }) => [container, device, collection, id, sequence]),
  );
}

// The store's hand-written SQL, each kind beside the calls to Prisma's model API that would do the same.
// The model's time and CPU are multiples of the SQL's. CPU is this process's, so PostgreSQL's own is not in it.
//   node bench/store.mjs [--quick]
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { insertReaders, readablePositions } from "../dist/server/store/access/readers.js";
import { ContainerStore, insertContainer, readHeads, saveHead } from "../dist/server/store/containers.js";
import { readPushingDevices, saveOutcomes, saveSequence } from "../dist/server/store/devices.js";
import { addHoldings, readHoldings } from "../dist/server/store/files/holdings.js";
import { keepVersions } from "../dist/server/store/history/versions.js";
import { openStore } from "../dist/server/store/open.js";
import { rowsBetween } from "../dist/server/store/query/collection-rows.js";
import { deleteEntries, entriesAfter, entriesIn, insertEntries } from "../dist/server/store/query/index-entries.js";
import { positionsBetween } from "../dist/server/store/query/positions.js";
import { renderRange } from "../dist/server/store/record-json.js";
import { addToCounts, readAfter, saveRecords, visitByKey } from "../dist/server/store/records.js";
import { StoredRecord } from "../dist/server/store/stored-record.js";
import { startPostgres } from "../test/support/postgres-cluster.mjs";
import { median } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";

const ROUNDS = process.argv.includes("--quick") ? 3 : 25;
const STORED = 10_000;
const [container, collection, index] = ["c_bench", "records", "by-title"];

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const idAt = (n) => `r${String(n).padStart(6, "0")}`;
const rowAt = (n) => ({
  ...{ collection, id: idAt(n), position: n + 1, version: 1, deleted: 0, createdAt: 1, changedAt: 1, resentAt: 0 },
  ...{ provenance: null, formerReaders: null, data: JSON.stringify({ title: `Title ${n}`, text: "x".repeat(200) }) },
});
const entryAt = (n) => ({ key: `title ${idAt(n)}`, id: idAt(n) });
const blockAt = (n) => ({ hash: idAt(n).padEnd(64, "0"), size: 1 });
const deviceAt = (n) => ({
  ...{ id: idAt(n), identity: "user", lastSequence: 1 },
  ...{ receivedPosition: 0, receivedRevision: 0, seenAt: 1 },
});
const containerNamed = (id) => ({
  ...{ id, appId: "default", alias: null, aliasOwner: "", createdBy: "", title: null, kind: "RECORDS", location: null },
  ...{ createdAt: 1, lastChangedAt: 1, revision: 1, position: STORED, epoch: "", purgedThrough: 0, bytes: 0 },
  ...{ configVersion: 1, config: {} },
});

const containers = new ContainerStore();
const fresh = (count) => times(count, (n) => rowAt(STORED + n));
const someIds = times(500, (n) => idAt(n * 20));
const someEntries = times(500, (n) => entryAt(n * 20));
const someHashes = times(500, (n) => blockAt(n * 20).hash);
const watched = times(500, (n) => `c_${n}`);
const inContainer = (rows) => rows.map((row) => ({ container, ...row }));
const afterStart = { container, position: { gt: 0 } };
const byPosition = { position: "asc" };

function commitOf(count) {
  const rows = fresh(count);
  const ids = rows.map(({ id }) => id);
  return {
    writes: true,
    async sql(tx) {
      const [locked] = await containers.lock(tx, [container]);
      await visitByKey(tx, container, rows, () => true);
      const records = rows.map((row) => new StoredRecord(row));
      await saveRecords(tx, container, records);
      await addToCounts(tx, container, new Map([[collection, count]]));
      await saveHead(tx, locked.container);
    },
    // At its best: every record is new, so one createMany does. An update would be one call for each record.
    async model(models) {
      await models.container.update({ where: { id: container }, data: { revision: { increment: 1 } } });
      await models.record.findMany({ where: { container, collection, id: { in: ids } } });
      if (count === 1) await models.record.create({ data: inContainer(rows)[0] });
      else await models.record.createMany({ data: inContainer(rows) });
      await models.collection.upsert({
        where: { container_name: { container, name: collection } },
        create: { container, name: collection, count },
        update: { count: { increment: count } },
      });
    },
  };
}

const CASES = {
  "Commit: 1 record": commitOf(1),
  "Commit: 500 records": commitOf(500),
  "Commit: a push's sequence and outcome": {
    writes: true,
    async sql(tx) {
      await readPushingDevices(tx, container, [idAt(0)]);
      await saveSequence(tx, container, deviceAt(0));
      await saveOutcomes(tx, container, idAt(0), [{ sequence: 1, fingerprint: "f", outcome: "{}" }], 1);
    },
    async model(models) {
      const where = { container_id: { container, id: idAt(0) } };
      await models.device.findUnique({ where });
      await models.device.upsert({ where, create: { container, ...deviceAt(0) }, update: { lastSequence: 1 } });
      await models.outcome.deleteMany({ where: { container, device: idAt(0), sequence: { lt: 1 } } });
      await models.outcome.create({
        data: { container, device: idAt(0), sequence: 1, fingerprint: "f", outcome: "{}" },
      });
    },
  },
  "Commit: 500 versions of history": {
    writes: true,
    sql: (tx) =>
      keepVersions(
        tx,
        container,
        fresh(500).map((row) => ({ record: new StoredRecord(row), authorship: null })),
        1,
      ),
    model: (models) =>
      models.history.createMany({
        data: fresh(500).map(({ resentAt, provenance, formerReaders, ...row }) => ({ container, ...row, keptFrom: 1 })),
      }),
  },
  "Commit: 500 index entries replaced": {
    writes: true,
    async sql(tx) {
      await deleteEntries({ tx, container, index }, someEntries);
      await insertEntries({ tx, container, index }, someEntries);
    },
    async model(models) {
      await models.indexEntry.deleteMany({
        where: { container, index, key: { in: someEntries.map(({ key }) => key) } },
      });
      await models.indexEntry.createMany({ data: someEntries.map((entry) => ({ container, index, ...entry })) });
    },
  },
  "Page: its container": {
    sql: (tx) => containers.find(tx, { id: container }),
    async model(models) {
      const { appId } = await models.container.findUnique({ where: { id: container } });
      await models.deployment.findUnique({ where: { appId }, select: { tag: true } });
    },
  },
  "Page: 1,000 records as JSON": {
    sql: (tx) => renderRange(tx, { container, after: 0, since: 0, limit: 1000, maxRecordBytes: 8192 }, ["id", "data"]),
    async model(models) {
      const select = { id: true, data: true };
      const rows = await models.record.findMany({ where: afterStart, select, orderBy: byPosition, take: 1000 });
      return rows.map(({ id, data }) => `{"id":${JSON.stringify(id)},"data":${data}}`).join();
    },
  },
  "Page: 1,000 records to filter": {
    sql: (tx) => readAfter(tx, container, 0),
    model: (models) => models.record.findMany({ where: afterStart, orderBy: byPosition, take: 1000 }),
  },
  "Page: 1,000 positions": {
    sql: (tx) => positionsBetween(tx, container, 0, STORED, 1000),
    model: (models) =>
      models.record.findMany({ where: afterStart, select: { position: true }, orderBy: byPosition, take: 1000 }),
  },
  "Page: 1,000 positions that 3 audiences may read": {
    sql: (tx) => readablePositions(tx, container, ["0", "1", "2"], { after: 0, through: STORED, limit: 1000 }),
    model: (models) =>
      models.recordReader.findMany({
        where: { ...afterStart, audience: { in: ["0", "1", "2"] } },
        select: { position: true },
        orderBy: byPosition,
        take: 1000,
      }),
  },
  "Poll: 500 containers": {
    sql: (tx) => readHeads(tx, watched),
    model: (models) =>
      models.container.findMany({
        where: { id: { in: watched } },
        select: { id: true, position: true, epoch: true, configVersion: true },
      }),
  },
  "Scan: 500 records by id": {
    sql: (tx) =>
      visitByKey(
        tx,
        container,
        someIds.map((id) => ({ collection, id })),
        () => true,
      ),
    model: (models) => models.record.findMany({ where: { container, collection, id: { in: someIds } } }),
  },
  "Scan: 500 records in order": {
    sql: (tx) => rowsBetween({ tx, container, collection }, "", null, false, 500),
    model: (models) => models.record.findMany({ where: { container, collection }, orderBy: { id: "asc" }, take: 500 }),
  },
  "Scan: 500 index entries in order": {
    sql: (tx) => entriesAfter({ tx, container, index }, { key: "", id: "" }, "z", 500),
    model: (models) =>
      models.indexEntry.findMany({
        where: { container, index },
        select: { key: true, id: true },
        orderBy: [{ key: "asc" }, { id: "asc" }],
        take: 500,
      }),
  },
  "Scan: 50 ranges of an index": {
    sql: (tx) =>
      entriesIn(
        { tx, container, index },
        someEntries.slice(0, 50).map(({ key }) => [key, `${key}~`]),
        500,
      ),
    model: (models) =>
      models.indexEntry.findMany({
        where: {
          container,
          index,
          OR: someEntries.slice(0, 50).map(({ key }) => ({ key: { gte: key, lt: `${key}~` } })),
        },
        select: { key: true, id: true },
      }),
  },
  "Files: 500 blocks looked up": {
    sql: (tx) => readHoldings(tx, container, someHashes),
    model: (models) => models.fileHolding.findMany({ where: { container, hash: { in: someHashes } } }),
  },
  "Bulk: 500 rows inserted": {
    writes: true,
    sql: (tx) =>
      addHoldings(
        tx,
        container,
        "scope",
        times(500, (n) => blockAt(STORED + n)),
        1,
      ),
    model: (models) =>
      models.fileHolding.createMany({
        data: times(500, (n) => ({ container, ...blockAt(STORED + n), scope: "scope", refs: 0, touchedAt: 1 })),
      }),
  },
};

function fill(store) {
  return store.write(async (tx) => {
    for (const id of [container, ...watched]) await insertContainer(tx, containerNamed(id));
    await saveRecords(
      tx,
      container,
      times(STORED, (n) => new StoredRecord(rowAt(n))),
    );
    await insertEntries({ tx, container, index }, times(STORED, entryAt));
    await insertReaders(
      tx,
      container,
      times(STORED, (n) => [`${n % 5}`, n + 1]),
    );
    await addHoldings(tx, container, "scope", times(STORED, blockAt), 1);
  });
}

/** Writes are rolled back, so that each round finds the same rows, and the flush that both forms share is left out. */
async function timeOnce(store, writes, work) {
  const undo = new Error("undo");
  let cost;
  await store[writes ? "write" : "snapshot"](async (tx) => {
    const [start, cpuBefore] = [performance.now(), process.cpuUsage()];
    await work(tx);
    // This waits for the writes that were sent without waiting.
    if (writes) await tx.all("SELECT 1");
    const { user, system } = process.cpuUsage(cpuBefore);
    cost = { ms: performance.now() - start, cpu: user + system };
    throw undo;
  }).catch((error) => {
    if (error !== undo) throw error;
  });
  return cost;
}

async function measure(settings) {
  const store = await openStore(settings);
  try {
    await fill(store);
    const results = [];
    for (const { writes, sql, model } of Object.values(CASES)) {
      const [bySql, byModel] = [[], []];
      // The first half warms up.
      for (let round = 0; round < 2 * ROUNDS; round++) {
        bySql.push(await timeOnce(store, writes, sql));
        byModel.push(await timeOnce(store, writes, (tx) => model(tx.models, tx)));
      }
      const medianOf = (costs, part) => median(costs.slice(ROUNDS).map((cost) => cost[part]));
      const ratio = (part) => `${format(medianOf(byModel, part) / medianOf(bySql, part))}×`;
      results.push([format(medianOf(bySql, "ms")), ratio("ms"), ratio("cpu")]);
    }
    return results;
  } finally {
    await store.close();
  }
}

const data = mkdtempSync(join(tmpdir(), "tidemark-bench-"));
const postgres = await startPostgres();
try {
  const onSqlite = await measure({ data });
  const onPostgres = await measure({ data, databaseUrl: postgres.url });
  const header = ["", ...["SQLite", "PostgreSQL"].flatMap((name) => [`${name}: SQL, ms`, "model: time", "CPU"])];
  console.log(table([header, ...Object.keys(CASES).map((name, at) => [name, ...onSqlite[at], ...onPostgres[at]])]));
} finally {
  await postgres.close();
  rmSync(data, { recursive: true, force: true });
}

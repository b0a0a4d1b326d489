import { cpSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { expect, test } from "vitest";
import { restoreBackup } from "../../src/server/features/backup/restore.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { device, NOWHERE, shown } from "../client/devices.ts";
import { newDevice, newFiles } from "../files/support.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { commit, newStore, recordsOf, serve } from "./stores.ts";

const viaBackup = (target) => async (store) => {
  const file = join(tempDirectory(), "backup.tar");
  const copy = await newStore(target);
  await takeBackup(store, file);
  await restoreBackup(copy, file);
  return copy;
};

async function copyFiles(store) {
  const copy = await newStore("sqlite");
  cpSync(store.data, copy.data, { recursive: true });
  return copy;
}

async function copyDatabase(store) {
  const name = new URL(store.databaseUrl).pathname.slice(1);
  const client = new pg.Client(process.env.TEST_POSTGRES_URL);
  await client.connect();
  await client.query(`CREATE DATABASE ${name}_copy TEMPLATE ${name}`).finally(() => client.end());
  return { ...(await copyFiles(store)), databaseUrl: `${store.databaseUrl}_copy` };
}

const WAYS = [
  ["tidemark restore", "sqlite", viaBackup("sqlite")],
  ["tidemark restore into PostgreSQL", "postgresql", viaBackup("postgresql")],
  ["copying the directory", "sqlite", copyFiles],
  ["PostgreSQL's own copy", "postgresql", copyDatabase],
].filter(([, database]) => DATABASES.includes(database));

test.each(WAYS)(
  "after %s, cursors expire, queues go on, and what only a device has is kept",
  async (_, database, copyOf) => {
    const store = await newStore(database);
    const server = await serve(store);
    const moveTo = async (next) => Object.assign(server, await serve(next));
    const through = { fetch: (url, init) => fetch(String(url).replace(NOWHERE, server.url), init), transports: [] };
    const [a, b] = [await device({ url: NOWHERE }, "notes", through), await device({ url: NOWHERE }, "notes", through)];
    const { id: files } = await newFiles(server);
    const folder = newDevice(server, files);
    await a.todos.create({ id: "old", n: 1 });
    await a.container.sync();
    folder.write({ "old.txt": "old" });
    await folder.sync();
    await server.close();
    const backup = await copyOf(store);

    await moveTo(store);
    await a.todos.create({ id: "lost", n: 2 });
    for (const { container } of [a, b]) await container.sync();
    folder.write({ "lost.txt": "lost" });
    await folder.sync();
    const { cursor, revision } = (await server.request('{ baseSync(container: "notes") { cursor revision } }'))
      .baseSync;
    await a.todos.create({ id: "queued", n: 3 });
    await server.close();

    await moveTo(backup);
    for (let n = 0; n <= revision; n++) await commit(server, "notes", { id: "new", set: { n } });
    const delta = server.request(
      'query ($cursor: String!) { deltaSync(container: "notes", cursor: $cursor) { revision } }',
      { cursor },
    );
    await expect(delta).rejects.toMatchObject({ code: "CURSOR_EXPIRED", reason: "RESTORED" });

    for (const { container } of [a, b]) await container.sync();
    const converged = { old: { n: 1 }, new: { n: revision }, queued: { n: 3 } };
    expect([await recordsOf(server, "notes"), await shown(a.todos), await shown(b.todos)]).toEqual([
      converged,
      converged,
      converged,
    ]);
    expect(a.container.rejections()).toMatchObject([{ code: "RESTORED", changes: [{ id: "lost", set: { n: 2 } }] }]);
    await a.container.rejections()[0].retry();
    await a.container.sync();
    expect((await recordsOf(server, "notes")).lost).toEqual({ n: 2 });

    await folder.sync();
    const another = newDevice(server, files);
    await another.sync();
    for (const { tree } of [folder, another]) expect(tree()).toEqual({ "old.txt": "old", "lost.txt": "lost" });
  },
);

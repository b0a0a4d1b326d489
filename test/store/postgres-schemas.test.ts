import { randomBytes } from "node:crypto";
import { join } from "node:path";
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { checkStore } from "../../src/server/features/backup/check.ts";
import { restoreBackup } from "../../src/server/features/backup/restore.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { openStore } from "../../src/server/store/open.ts";
import { hasPooler, startPooler } from "../operations/pooler.ts";
import { commit, newStore, recordsOf, serve } from "../operations/stores.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";

async function ask({ databaseUrl }, text: string) {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

async function schemasWithTables(store): Promise<string[]> {
  const rows = await ask(store, "SELECT DISTINCT schemaname FROM pg_stat_user_tables ORDER BY 1");
  return rows.map(({ schemaname }) => schemaname);
}

const inSchema = (store, name: string) => ({
  ...store,
  databaseUrl: `${store.databaseUrl}?schema=${encodeURIComponent(name)}`,
});

/** A role that may create nothing, unless in a schema of its own name. */
async function asNewRole(store, { ownSchema }) {
  const [username, password] = [`role_${randomBytes(6).toString("hex")}`, randomBytes(12).toString("hex")];
  await ask(store, `CREATE ROLE ${username} LOGIN PASSWORD '${password}'`);
  if (ownSchema) await ask(store, `CREATE SCHEMA AUTHORIZATION ${username}`);
  return {
    username,
    store: { ...store, databaseUrl: Object.assign(new URL(store.databaseUrl), { username, password }).href },
  };
}

/** Model calls and set-based SQL, in transactions and outside them. Resolves to a container with one record. */
async function useBoth(server): Promise<string> {
  const { createToken } = await server.request('mutation { createToken(input: { subject: "ann" }) { id token } }');
  expect((await server.request("{ tokens { items { id } } }")).tokens.items).toContainEqual({ id: createToken.id });
  const ann = server.as(createToken.token);
  const container = await ann.newContainer();
  await commit(ann, container, { id: "a", set: { n: 1 } });
  expect(await recordsOf(ann, container)).toEqual({ a: { n: 1 } });
  expect((await fetch(`${server.url}/ready`)).status).toBe(200);
  return container;
}

const containerCount = async (server) => server.services.store.models.container.count();

describe.runIf(DATABASES.includes("postgresql"))("a PostgreSQL store", () => {
  test("lies in the schema of a role that has its own", async () => {
    const database = await newStore("postgresql");
    const { username, store } = await asNewRole(database, { ownSchema: true });
    await useBoth(await serve(store));
    expect(await schemasWithTables(database)).toEqual([username]);
    expect((await checkStore(store)).problems).toEqual([]);
  });

  test("lies in the schema that its URL names, which two servers may race to make, and wakes them both", async () => {
    const database = await newStore("postgresql", { pollIntervalMs: 3_600_000 });
    const store = inSchema(database, "Sync's data");
    const [a, b] = await Promise.all([serve(store), serve(store)]);
    const container = await useBoth(a);
    const changes = b.subscribe(`subscription { changes(container: "${container}") { items { id } } }`);
    onTestFinished(() => changes.close());
    await changes.next();
    await commit(a, container, { id: "crossed", set: {} });
    expect(await changes.next()).toEqual({ items: [{ id: "crossed" }] });
    expect(await schemasWithTables(database)).toEqual(["Sync's data"]);
  });

  test("keeps apart from one in another schema: data, wake-ups, backup and restore", async () => {
    const database = await newStore("postgresql");
    const [inPublic, twin] = [await serve(database), await serve(database)];
    const named = await serve(inSchema(database, "named"));
    const container = await useBoth(named);
    expect(await containerCount(inPublic)).toBe(0);

    const heard = [];
    twin.services.bus.listen("test", (subject) => heard.push(subject));
    named.services.bus.publish("test", "from another schema");
    const file = join(tempDirectory(), "backup.tar");
    expect(await takeBackup(inSchema(database, "named"), file)).toMatchObject({ containers: 1, records: 1 });
    inPublic.services.bus.publish("test", "from this schema");
    await expect.poll(() => heard).toEqual(["from this schema"]);

    await expect(restoreBackup(inSchema(database, "named"), file, { force: true })).rejects.toThrow(/server is using/);
    await restoreBackup(inSchema(database, "copy"), file);
    expect(await recordsOf(await serve(inSchema(database, "copy")), container)).toEqual({ a: { n: 1 } });
    expect(await containerCount(inPublic)).toBe(0);
    expect(await schemasWithTables(database)).toEqual(["copy", "named", "public"]);
  });

  test.runIf(hasPooler)("stays in its schema behind a transaction pooler", async () => {
    const database = await newStore("postgresql");
    const store = inSchema({ ...database, databaseUrl: await startPooler(database.databaseUrl) }, "sync");
    await useBoth(await serve(store));
    expect(await takeBackup(store, join(tempDirectory(), "backup.tar"))).toMatchObject({ containers: 1, records: 1 });
    expect(await schemasWithTables(database)).toEqual(["sync"]);
  });

  test("that version 0.1 put in public is still found by its URL, after a restore too, until it is moved", async () => {
    const database = await newStore("postgresql");
    const first = await serve(database);
    const container = await useBoth(first);
    await first.close();
    await ask(database, 'COMMENT ON TABLE "_migration" IS NULL; CREATE SCHEMA sync');
    const store = inSchema(database, "sync");
    const file = join(tempDirectory(), "backup.tar");
    expect(await takeBackup(store, file)).toMatchObject({ records: 1 });
    await expect.poll(() => restoreBackup(store, file, { force: true })).toMatchObject({ records: 1 });

    const logger = { warn: vi.fn(), debug() {} };
    await (await openStore(store, { logger })).close();
    expect(logger.warn.mock.calls).toEqual([[expect.stringMatching(/asks for the schema "sync".* in "public"/)]]);
    expect(await schemasWithTables(database)).toEqual(["public"]);

    // As docs/operations.md says to.
    const moved = { ...database, databaseUrl: `${database.databaseUrl}?options=-csearch_path%3Dsync` };
    await restoreBackup(moved, file);
    await ask(database, "TRUNCATE public.record");
    expect(await recordsOf(await serve(store), container)).toEqual({ a: { n: 1 } });
  });

  test("says what is wrong with a schema that cannot be used", async () => {
    const database = await newStore("postgresql");
    const { store } = await asNewRole(database, { ownSchema: false });
    await expect(openStore(store)).rejects.toThrow(/permission denied for schema public.*\?schema=/);
    await expect(openStore(inSchema(store, "sync"))).rejects.toThrow(/schema "sync" does not exist.*may not create/);
    await ask(database, "CREATE SCHEMA closed");
    await expect(openStore(inSchema(store, "closed"))).rejects.toThrow(/may not use the schema "closed"/);
    await expect(openStore(inSchema(database, "x".repeat(64)))).rejects.toThrow(/63 bytes/);
    await expect(takeBackup(inSchema(database, "absent"), join(tempDirectory(), "b.tar"))).rejects.toThrow(
      /holds no Tidemark data/,
    );
  });
});

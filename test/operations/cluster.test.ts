import { join } from "node:path";
import S3rver from "s3rver";
import { describe, expect, onTestFinished, test } from "vitest";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { LISTENER_NAME } from "../../src/server/store/postgres/bus.ts";
import { filesAt, MiB, newFiles, noise, sha256 } from "../files/support.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { hasPooler, startPooler } from "./pooler.ts";
import { commit, newStore, recordsOf, serve } from "./stores.ts";

const onPostgres = DATABASES.includes("postgresql");
if (onPostgres && !hasPooler) console.warn("Skipping the pooler tests: pgbouncer is not on PATH.");

/** With this, only a wake-up can bring news in time. */
const NO_POLLING = { pollIntervalMs: 3_600_000 };

/** Two servers that start at the same moment on an empty database, each with a directory of its own. */
function twoServers(store, settings) {
  return Promise.all([0, 1].map(() => serve({ ...store, data: tempDirectory() }, settings)));
}

async function watch(api, container) {
  const changes = api.subscribe("subscription ($container: ID!) { changes(container: $container) { items { id } } }", {
    container,
  });
  onTestFinished(() => changes.close());
  await changes.next();
  return changes;
}

async function expectWriteToCross(a, b, meanwhile = async () => {}) {
  const container = await a.newContainer();
  const changes = await watch(b, container);
  await meanwhile();
  await commit(a, container, { id: "crossed", set: {} });
  expect(await changes.next()).toEqual({ items: [{ id: "crossed" }] });
}

async function expectOneOrder(servers) {
  const container = await servers[0].newContainer();
  const answers = await Promise.all(
    Array.from({ length: 60 }, (_, n) => commit(servers[n % 2], container, { id: "n", increment: { n: 1 } })),
  );
  expect(answers.map((answer) => answer.commit.revision).sort((x, y) => x - y)).toEqual(
    Array.from({ length: 60 }, (_, n) => n + 1),
  );
  expect(await recordsOf(servers[1], container)).toEqual({ n: { n: 60 } });
}

describe.runIf(onPostgres)("two servers on one PostgreSQL", () => {
  const cluster = async (settings = NO_POLLING) => twoServers(await newStore("postgresql"), settings);

  test("make one admin key between them, and put concurrent writes in one order", async () => {
    const servers = await cluster({ adminKey: undefined });
    const keys = servers.map(({ services }) => services.access.newAdminKey).filter(Boolean);
    expect(keys).toHaveLength(1);
    await expectOneOrder(servers.map((server) => server.as(keys[0])));
  });

  test("wake each other's subscribers for a write and for a change of settings", async () => {
    const [a, b] = await cluster();
    await expectWriteToCross(a, b);
    const container = await a.newContainer();
    const changes = await watch(b, container);
    await a.request(
      "mutation ($container: ID!) { updateSyncSettings(container: $container, input: { enabled: false }) { id } }",
      { container },
    );
    await expect(changes.next()).rejects.toMatchObject({ code: "SYNC_DISABLED" });
  });

  test("end each other's subscriptions when a token or a grant is revoked", async () => {
    const [a, b] = await cluster();
    const container = await a.newContainer();
    const setRole = (role) =>
      a.request(`mutation { setRole(container: "${container}", principal: { kind: USERS }, role: ${role}) { id } }`);
    const newToken = async () =>
      (await a.request('mutation { createToken(input: { subject: "ann" }) { id token } }')).createToken;
    await setRole("VIEWER");
    const [first, second] = [await newToken(), await newToken()];
    const [revoked, unshared] = [await watch(b.as(first.token), container), await watch(b.as(second.token), container)];
    await a.request("mutation ($id: ID!) { revokeToken(id: $id) }", { id: first.id });
    await expect(revoked.next()).rejects.toMatchObject({ code: "UNAUTHENTICATED", reason: "REVOKED" });
    await setRole("NONE");
    await expect(unshared.next()).rejects.toMatchObject({ code: "NOT_FOUND" });
  });

  test("take turns at a background job", async () => {
    const turns = [];
    for (const { services } of await cluster())
      services.jobs.every("test", 0.5, async () => void turns.push(Date.now()));
    const start = Date.now();
    await expect.poll(() => turns.length).toBeGreaterThanOrEqual(4);
    expect(turns.length).toBeLessThanOrEqual((Date.now() - start) / 500);
  });

  test("serve each other's files from one bucket", async () => {
    const s3 = new S3rver({
      address: "127.0.0.1",
      port: 0,
      silent: true,
      directory: tempDirectory(),
      configureBuckets: [{ name: "blocks" }],
    });
    const { port } = await s3.run();
    onTestFinished(() => s3.close());
    const [a, b] = await cluster({
      s3Url: `http://127.0.0.1:${port}/blocks`,
      s3AccessKeyId: "S3RVER",
      s3SecretAccessKey: "S3RVER",
    });
    const files = await newFiles(a);
    await files.put("large.bin", noise(2 * MiB));
    expect(await filesAt(b.url, b.adminKey, files.id).digest("large.bin")).toBe(sha256(noise(2 * MiB)));
  });

  async function cutListeners({ services }) {
    const text =
      "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE datname = current_database() AND application_name = $1";
    expect(await services.store.all(text, [LISTENER_NAME])).toHaveLength(2);
  }

  test("find by polling what was written while LISTEN was lost", async () => {
    const [a, b] = await cluster({ pollIntervalMs: 100 });
    await expectWriteToCross(a, b, () => cutListeners(a));
  });

  test("listen again after LISTEN was lost", async () => {
    const [a, b] = await cluster();
    await Promise.all([expect.poll(() => b.services.bus.listening, { interval: 5 }).toBe(false), cutListeners(a)]);
    await expect.poll(() => b.services.bus.listening).toBe(true);
    await expectWriteToCross(a, b);
  });

  test("pass on many wake-ups, each once, and never to their sender", async () => {
    const [a, b] = await cluster();
    const heard = { a: [], b: [] };
    a.services.bus.listen("test", (subject) => heard.a.push(subject));
    b.services.bus.listen("test", (subject) => heard.b.push(subject));
    const subjects = Array.from({ length: 2000 }, (_, n) => `"é\\' ${n}`);
    for (const subject of [...subjects, ...subjects]) a.services.bus.publish("test", subject);
    await expect.poll(() => heard.b).toEqual(subjects);
    b.services.bus.publish("test", "last");
    await expect.poll(() => heard.a).toEqual(["last"]);
  });
});

describe.runIf(onPostgres && hasPooler)("two servers behind a transaction pooler", () => {
  test("migrate, write in one order, find each other's writes by polling, and can be backed up", async () => {
    const direct = await newStore("postgresql");
    const pooled = { ...direct, databaseUrl: await startPooler(direct.databaseUrl) };
    const [a, b] = await twoServers(pooled, { pollIntervalMs: 100 });
    expect(b.services.bus.listening).toBe(false);
    await expectOneOrder([a, b]);
    await expectWriteToCross(a, b);
    expect(await takeBackup(pooled, join(tempDirectory(), "backup.tar"))).toMatchObject({ containers: 2, records: 2 });
  });

  test("hear each other at once with a direct address to listen on", async () => {
    const direct = await newStore("postgresql");
    const pooled = {
      ...direct,
      databaseUrl: await startPooler(direct.databaseUrl),
      databaseListenUrl: direct.databaseUrl,
    };
    await expectWriteToCross(...(await twoServers(pooled, NO_POLLING)));
  });
});

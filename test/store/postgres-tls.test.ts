import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, chownSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { openStore } from "../../src/server/store/open.ts";
import { newStore, serve } from "../operations/stores.ts";
import { DATABASES, newDatabaseUrl, startPostgres } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";

const hasOpenssl = !spawnSync("openssl", ["version"]).error;
if (!hasOpenssl) console.warn("Skipping PostgreSQL's TLS tests: openssl is not on PATH.");

/** A certificate that signs itself, and so is its own authority. */
function makeCertificate(directory: string, name: string, names: string): string {
  const [key, certificate] = [join(directory, `${name}.key`), join(directory, `${name}.crt`)];
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name}`;
  const files = ["-keyout", key, "-out", certificate, "-addext", `subjectAltName=${names}`];
  execFileSync("openssl", [...request.split(" "), ...files], { stdio: "ignore" });
  return certificate;
}

async function isEncrypted(databaseUrl: string): Promise<boolean> {
  const store = await openStore({ data: "unused", databaseUrl });
  const rows = await store.all("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()").finally(() => store.close());
  return rows[0].ssl;
}

describe.runIf(DATABASES.includes("postgresql") && hasOpenssl)("sslmode", () => {
  let cluster;
  let tlsOnlyUrl: string;
  const authorities = { right: "", wrong: "" };

  beforeAll(async () => {
    cluster = await startPostgres({ settings: { fsync: "off" } });
    tlsOnlyUrl = await cluster.newDatabaseUrl();
    const client = new pg.Client(cluster.url);
    await client.connect();
    const [{ data_directory: data }] = (await client.query("SHOW data_directory")).rows;
    await client.query("ALTER SYSTEM SET ssl = on");
    await client.end();
    authorities.right = makeCertificate(data, "server", "IP:127.0.0.1");
    authorities.wrong = makeCertificate(data, "stranger", "IP:127.0.0.1");
    if (process.getuid) chownSync(join(data, "server.key"), statSync(data).uid, statSync(data).gid);
    chmodSync(join(data, "server.key"), 0o600);
    writeFileSync(join(data, "pg_hba.conf"), "hostssl all all all password\nhost postgres all all password\n");
    await cluster.stop();
    await cluster.start();
  });
  afterAll(() => cluster?.close());

  const address = (query: string, url = cluster.url) =>
    `${url}?${query.replace(/right|wrong/, (name) => encodeURIComponent(authorities[name]))}`;
  const byOtherName = (url: string) => url.replace("127.0.0.1", "localhost");

  test.each([
    ["", false],
    ["sslmode=disable", false],
    ["sslmode=allow", false],
    ["sslmode=prefer", true],
    ["sslmode=require", true],
    ["sslmode=no-verify", true],
    ["sslmode=require&sslrootcert=right", true],
    ["sslmode=verify-full&sslrootcert=right", true],
  ])("%j connects to a server with a private certificate, encrypted: %s", async (query, encrypted) => {
    expect(await isEncrypted(address(query))).toBe(encrypted);
  });

  test.each([
    ["sslmode=require&sslrootcert=wrong", /Set sslrootcert/],
    ["sslmode=verify-ca&sslrootcert=wrong", /Set sslrootcert/],
    ["sslmode=verify-ca", /Set sslrootcert/],
    ["sslmode=verify-full", /Set sslrootcert/],
    ["sslmode=require&sslrootcert=system", /Set sslrootcert/],
    ["sslmode=verify-full&sslrootcert=/absent.crt", /Cannot read \/absent.crt, the sslrootcert/],
    ["sslmode=required", /sslmode is "required"; expected/],
  ])("%j is refused, with what to set", async (query, message) => {
    await expect(isEncrypted(address(query))).rejects.toThrow(message);
  });

  test("only verify-full checks the host's name", async () => {
    expect(await isEncrypted(byOtherName(address("sslmode=verify-ca&sslrootcert=right")))).toBe(true);
    await expect(isEncrypted(byOtherName(address("sslmode=verify-full&sslrootcert=right")))).rejects.toThrow(
      /Use a host name that the certificate has/,
    );
  });

  test("prefer and allow fall back to the other way, and require does not", async () => {
    const withoutTls = await newDatabaseUrl();
    expect(await isEncrypted(address("sslmode=prefer", withoutTls))).toBe(false);
    expect(await isEncrypted(address("sslmode=allow", tlsOnlyUrl))).toBe(true);
    await expect(isEncrypted(address("sslmode=require", withoutTls))).rejects.toThrow(/Turn TLS on there/);
    await expect(isEncrypted(tlsOnlyUrl)).rejects.toThrow(/Add sslmode=require/);
  });

  test("holds for the listener and for a backup", async () => {
    const store = await newStore("sqlite", { databaseUrl: address("sslmode=require&schema=sync", tlsOnlyUrl) });
    const server = await serve(store);
    await server.newContainer();
    expect(server.services.bus.listening).toBe(true);
    expect(await takeBackup(store, join(tempDirectory(), "backup.tar"))).toMatchObject({ containers: 1 });
  });
});

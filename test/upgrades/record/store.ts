// The server's stores, on both databases, and a backup.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { takeBackup } from "../../../src/server/features/backup/take.ts";
import { createServer } from "../../../src/server/server.ts";
import { resolveSettings } from "../../../src/server/settings/index.ts";
import { findInstalledPostgres } from "../../support/installed-postgres.mjs";
import { startPostgres } from "../../support/postgres-cluster.mjs";
import { ADMIN_KEY, writeCompressed, writeJson } from "../fixture.ts";
import { populate, SIXTY_YEARS } from "./populate.ts";

export const startOn = (store: object) =>
  createServer({ port: 0, adminKey: ADMIN_KEY, logLevel: "error", maxTokenTtlSeconds: SIXTY_YEARS, ...store });

export async function recordSqlite(target: string, scratch: string) {
  const data = join(scratch, "store");
  const server = await startOn({ data });
  writeJson(join(target, "expected.json"), await populate(server, join(scratch, "device.db")));
  await server.close();
  await takeBackup(resolveSettings({ data }), join(scratch, "backup.tar"));
  mkdirSync(join(target, "store"));
  for (const name of ["store/tidemark.db", "device.db", "backup.tar"]) {
    writeCompressed(join(target, name), readFileSync(join(scratch, name)));
  }
  cpSync(join(data, "blocks"), join(target, "store/blocks"), { recursive: true });
}

export async function recordPostgres(target: string, scratch: string) {
  const programs = findInstalledPostgres();
  if (!programs) throw new Error("Recording a release needs an installed PostgreSQL, for its pg_dump.");
  const cluster = await startPostgres();
  try {
    const databaseUrl = await cluster.newDatabaseUrl();
    const server = await startOn({ data: scratch, databaseUrl });
    const { exchanges } = await populate(server, join(scratch, "device.db"));
    await server.close();
    // A link to the server may stand alone on the PATH.
    const pgDump = join(realpathSync(join(programs, "postgres")), "../pg_dump");
    const dump = execFileSync(pgDump, ["--inserts", "--no-owner", "--no-privileges", databaseUrl]);
    // Without psql's own commands, any driver can run it.
    writeCompressed(join(target, "dump.sql"), dump.toString().replace(/^\\(un)?restrict .*$/gm, ""));
    writeJson(join(target, "expected.json"), { exchanges });
    cpSync(join(scratch, "blocks"), join(target, "blocks"), { recursive: true });
  } finally {
    await cluster.close();
  }
}

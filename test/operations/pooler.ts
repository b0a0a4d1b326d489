import { spawnSync } from "node:child_process";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { freePort, RunningProcess, tempDirectory } from "../support/process.ts";

export const hasPooler = !spawnSync("pgbouncer", ["--version"]).error;

/** Puts PgBouncer, in transaction mode and with few connections, before a database. Resolves to the new address. */
export async function startPooler(databaseUrl: string): Promise<string> {
  const { hostname, port, username, password, pathname } = new URL(databaseUrl);
  const directory = tempDirectory();
  const listenPort = await freePort();
  const file = join(directory, "pgbouncer.ini");
  const lines = [
    "[databases]",
    `${pathname.slice(1)} = host=${hostname} port=${port} user=${username} password=${password}`,
    "[pgbouncer]",
    `listen_addr = 127.0.0.1\nlisten_port = ${listenPort}\nunix_socket_dir =\nauth_type = any`,
    "pool_mode = transaction\ndefault_pool_size = 4\nserver_round_robin = 1",
    // Wipes a connection after every transaction, so that anything kept in a session shows.
    "server_reset_query = DISCARD ALL\nserver_reset_query_always = 1",
  ];
  writeFileSync(file, lines.join("\n"));
  chmodSync(directory, 0o755);
  // It refuses to run as root.
  const pooler = new RunningProcess("pgbouncer", [...(process.getuid?.() === 0 ? ["--user", "nobody"] : []), file]);
  onTestFinished(async () => void (await pooler.stop("SIGKILL")));
  await pooler.waitForOutput(/process up/);
  return Object.assign(new URL(databaseUrl), { port: listenPort }).href;
}

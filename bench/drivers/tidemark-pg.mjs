// Tidemark on a PostgreSQL with default settings, on the same machine.
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { startPostgres } from "../../test/support/postgres-cluster.mjs";
import { newAdminKey, startTidemark } from "../lib/tidemark-server.mjs";
import { prepare } from "./tidemark.mjs";

export { connect } from "./tidemark.mjs";

export const name = "tidemark-pg";

export async function start({ dir }, serverCount = 1) {
  // Under root, PostgreSQL runs as another user, who must be able to reach its directory.
  chmodSync(dir, 0o755);
  const postgres = await startPostgres({ parentDirectory: dir });
  const options = { adminKey: newAdminKey(), args: ["--database-url", await postgres.newDatabaseUrl()] };
  const servers = [];
  while (servers.length < serverCount) {
    servers.push(await startTidemark({ ...options, dir: join(dir, `server-${servers.length}`) }));
  }
  const system = await prepare(servers);
  return { ...system, stop: () => system.stop().then(postgres.close) };
}

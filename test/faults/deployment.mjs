// Real server processes: one on SQLite, or two on a PostgreSQL of their own.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isFresh, STEPS } from "../../scripts/freshness.mjs";
import { fromRoot } from "../../scripts/layout.mjs";
import { freePort } from "../support/free-port.mjs";
import { startPostgres } from "../support/postgres-cluster.mjs";
import { startDatabaseRelay } from "./database-relay.mjs";
import { canSlowDisk, slowableDisk } from "./slow-disk.mjs";
import { until } from "./wire.mjs";

const CLI = isFresh(STEPS.build)
  ? [fromRoot("dist/cli/main.js")]
  : ["--import", import.meta.resolve("tsx"), fromRoot("src/cli/main.ts")];

function spawnCli(args, env = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("TIDEMARK_"));
  const child = spawn(process.execPath, [...CLI, ...args], { env: { ...Object.fromEntries(inherited), ...env } });
  const running = { child, output: "", closed: once(child, "close") };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      running.output = (running.output + text).slice(-4000);
    });
  }
  return running;
}

class Server {
  #peakBytes = 0;

  constructor(port, key, args, env, surprises) {
    Object.assign(this, {
      url: `http://127.0.0.1:${port}`,
      key,
      args: ["serve", "--port", `${port}`, ...args],
      env,
      surprises,
    });
  }

  get pid() {
    return this.running.child.pid;
  }

  /** The highest resident memory of any of its processes so far; 0 off Linux. */
  get peakBytes() {
    this.#peakBytes = Math.max(this.#peakBytes, this.memory("VmHWM"));
    return this.#peakBytes;
  }

  memory(field) {
    try {
      return 1024 * new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${this.pid}/status`, "utf8"))[1];
    } catch {
      return 0;
    }
  }

  async start() {
    const running = spawnCli(this.args, { ...this.env, TIDEMARK_ADMIN_KEY: this.key });
    this.running = running;
    running.closed.then(
      () => running.child.killed || this.surprises.push(`a server ended by itself:\n${running.output}`),
    );
    await until("a server is ready", async () => {
      if (running.child.exitCode !== null) throw new Error(`A server did not start:\n${running.output}`);
      return (await fetch(`${this.url}/ready`).catch(() => undefined))?.ok;
    });
  }

  async kill() {
    this.#peakBytes = this.peakBytes;
    this.running?.child.kill("SIGKILL");
    await this.running?.closed;
  }
}

export async function deploy(database, serverArgs) {
  const directory = mkdtempSync(join(tmpdir(), "tidemark-faults-"));
  const postgres = database === "postgresql" ? await startPostgres() : undefined;
  const relay = postgres && (await startDatabaseRelay(postgres.url));
  const disk = !postgres && canSlowDisk ? slowableDisk(directory) : undefined;
  const store = ["--data", directory, ...(relay ? ["--database-url", relay.url] : [])];
  const key = randomBytes(24).toString("hex");
  const surprises = [];
  const servers = [];
  while (servers.length < (postgres ? 2 : 1))
    servers.push(new Server(await freePort(), key, [...store, ...serverArgs], disk?.env, surprises));
  return {
    servers,
    directory,
    postgres,
    relay,
    disk,
    surprises,
    /** What `tidemark check` finds wrong. */
    async check() {
      const running = spawnCli(["check", ...store]);
      const [code] = await running.closed;
      return code === 0 ? [] : [`tidemark check: ${running.output}`];
    },
    async close() {
      await Promise.all(servers.map((server) => server.kill()));
      relay?.close();
      await postgres?.close();
      rmSync(directory, { recursive: true, force: true });
    },
  };
}
